package dev.memport.cli;

import dev.memport.Catalog;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

@Command(
        name = "rm",
        description = {"Remove a name.", "Its memory goes with the last process that holds it."},
        footerHeading = "%nExample:%n",
        footer = "  memport rm volume")
final class RmCommand implements Action {
    @Mixin
    private EntryName entry = new EntryName();

    @Override
    public void run(Context context) {
        Catalog catalog = entry.catalog(context);
        if (!catalog.free(entry.name)) {
            throw new Failure(
                    Status.NOT_THERE,
                    "There is no entry '" + entry.name + "' in " + catalog + ". `memport ls` shows the names.");
        }
    }
}
