package dev.memport.cli;

import dev.memport.Catalog;
import dev.memport.Region;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.OutputFile;
import dev.memport.cli.io.Status;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "get",
        description = {"Print the type, size and SHA-256 of a named region, and save it.", "The name stays."},
        footerHeading = "%nExample:%n",
        footer = "  memport get volume --wait 30 -o volume.npy")
final class GetCommand implements Action {
    @Mixin
    private EntryName entry = new EntryName();

    @Mixin
    private OutputOption output = new OutputOption();

    @Option(names = "--wait", paramLabel = "SECONDS", description = "Wait this long for the name to appear.")
    private @Nullable Duration patience;

    @Override
    public void run(Context context) throws InterruptedException {
        try (OutputFile file = output.open(context);
                Region region = find(entry.catalog(context))) {
            OutputOption.report(region, OutputOption.consume(region, file, context), file, context);
        }
    }

    private Region find(Catalog catalog) throws InterruptedException {
        Region region = patience == null ? catalog.get(entry.name) : catalog.await(entry.name, patience);
        if (region == null) {
            throw new Failure(
                    Status.NOT_THERE,
                    "No entry '" + entry.name + "' came to " + catalog + " in time. Check the name, or wait longer.");
        }
        return region;
    }
}
