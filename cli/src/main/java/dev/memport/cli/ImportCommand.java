package dev.memport.cli;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.OutputFile;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "import",
        description = "Print the type, size and SHA-256 of a handle's region, and save it.",
        footerHeading = "%nExamples:%n",
        footer = {"  memport import \"$handle\" -o copy.npy", "  memport import - --hold"})
final class ImportCommand implements Action {
    @Parameters(paramLabel = "HANDLE", description = Context.HANDLE_HELP)
    private String text = "";

    @Mixin
    private OutputOption output = new OutputOption();

    @Option(names = "--hold", description = "Then hold the region until stdin closes.")
    private boolean hold;

    @Override
    public void run(Context context) throws InterruptedException {
        Handle handle = context.handle(text);
        // Whatever can be refused is refused before the import, which uses a transfer up.
        output.requireSavable(handle.type());
        try (OutputFile file = output.open(context);
                Region region = context.memport().importRegion(handle)) {
            String hash;
            try {
                hash = OutputOption.consume(region, file, context);
            } catch (Failure unsaved) {
                if (handle.isTransfer()) {
                    context.streams.note("The transfer was claimed but not saved. Within 60 s, import this in its"
                            + " place: " + region.transfer());
                }
                throw unsaved;
            }
            OutputOption.report(region, hash, file, context);
            if (hold) {
                context.streams.holdUntilInputEnds();
            }
        }
    }
}
