package dev.memport.cli;

import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cli.io.Contents;
import dev.memport.cli.io.OutputFile;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** What {@code import} and {@code get} do with a region. */
final class OutputOption {
    @Option(
            names = {"-o", "--output"},
            paramLabel = "FILE",
            description = "Save it: as a tensor in a .npy file, as bytes in any other, or to stdout for -.")
    private @Nullable String name;

    void requireSavable(TensorType type) {
        if (name != null) {
            Contents.requireSavable(type, name);
        }
    }

    @Nullable
    OutputFile open(Context context) {
        return name == null ? null : OutputFile.open(name, context.streams);
    }

    /** Saves a region if there is a file, and returns its SHA-256. */
    static String consume(Region region, @Nullable OutputFile file, Context context) {
        return file == null ? Contents.hash(region, context.streams) : Contents.save(region, file, context.streams);
    }

    static void report(Region region, String hash, @Nullable OutputFile file, Context context) {
        String summary = String.join(
                "\n",
                "type: " + region.type(),
                "size: " + region.size() + " bytes",
                "device: " + context.label(region.device()),
                "sha256: " + hash);
        if (file != null && file.isStdout()) {
            context.streams.err().println(summary);
        } else {
            context.streams.print(summary);
        }
    }
}
