package dev.memport.cli;

import dev.memport.Catalog;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Chooses an entry of a catalog. */
final class EntryName {
    @Parameters(index = "0", paramLabel = "NAME", description = "Any text of 1 to 255 bytes.")
    String name = "";

    @Option(names = "--catalog", paramLabel = "NAME", description = "Use this catalog and not the namespace's own.")
    private @Nullable String catalog;

    Catalog catalog(Context context) {
        return catalog == null ? context.memport().catalog() : context.memport().catalog(catalog);
    }
}
