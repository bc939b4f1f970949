package dev.memport.internal.catalog;

import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.os.ShmFolder;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What a reader, who takes no lock, finds under a name. */
record Lookup(Entry entry, Standing standing) {
    /** Returns null if the name has no file. */
    static @Nullable Lookup of(ShmFolder folder, String file, Function<Entry, Standing> judge) {
        Entry entry = Entry.read(folder, file);
        while (entry != null) {
            Standing standing = judge.apply(entry);
            // A replace clears the old cell only after its rename, so a second read tells it from a free.
            Entry again = standing == Standing.PRESENT ? null : Entry.read(folder, file);
            if (standing == Standing.PRESENT || entry.isSameAs(again)) {
                return new Lookup(entry, standing);
            }
            entry = again;
        }
        return null;
    }

    boolean isPresent() {
        return standing == Standing.PRESENT;
    }
}
