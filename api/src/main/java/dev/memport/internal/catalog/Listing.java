package dev.memport.internal.catalog;

import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.os.Names;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** One entry that is present, for lists and reports. */
public record Listing(String catalog, String name, HandleData handle) {
    /** Returns the entries of the catalog that a file stands for, sorted by name. */
    public static List<Listing> of(long namespaceKey, String anchorFile, NamedHolder.Probe probe) {
        try (Anchor anchor = Anchor.open(namespaceKey, Names.digestIn(anchorFile))) {
            return anchor != null && anchor.isAlive() ? of(anchor, probe) : List.of();
        }
    }

    static List<Listing> of(Anchor anchor, NamedHolder.Probe probe) {
        String catalog = anchor.name();
        List<Listing> found = new ArrayList<>();
        try (Ledgers ledgers = new Ledgers(probe)) {
            for (String file : anchor.folder().files()) {
                Lookup lookup = Entry.isFile(file) ? Lookup.of(anchor.folder(), file, ledgers::judge) : null;
                if (lookup != null && lookup.isPresent()) {
                    lookup.entry().requireFile(anchor.folderName(), file);
                    found.add(new Listing(
                            catalog, lookup.entry().name(), lookup.entry().handle()));
                }
            }
        }
        found.sort(Comparator.comparing(Listing::name));
        return found;
    }
}
