package dev.memport.cli;

import dev.memport.Capability;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.InputFile;
import dev.memport.cli.io.Status;
import dev.memport.internal.os.Clock;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "export",
        description = {
            "Load a file and print its handle.",
            "It holds the region until stdin closes or it is interrupted; until then any number of processes may"
                    + " import it."
        },
        footerHeading = "%nExamples:%n",
        footer = {
            "  memport export frame.npy",
            "  memport export --transfer --device cuda:0 frame.npy | memport import -"
        })
final class ExportCommand implements Action {
    private static final Duration DEFAULT_EXPIRY = Duration.ofSeconds(60);

    @Parameters(paramLabel = "FILE", description = Context.FILE_HELP)
    private String file = "";

    @Mixin
    private DeviceOption deviceOption = new DeviceOption();

    @Option(
            names = "--transfer",
            description = "Print a handle for one import, which holds the region itself. Exit at once, or for device"
                    + " memory once it has been claimed and closed.")
    private boolean transfer;

    @Option(names = "--expires", paramLabel = "SECONDS", description = "How long a transfer lasts. Default: 60.")
    private @Nullable Duration expiry;

    @Override
    public void run(Context context) throws InterruptedException {
        if (expiry != null && (!transfer || expiry.isZero())) {
            throw new Failure(Status.BAD_INPUT, "--expires needs --transfer, and a time above zero.");
        }
        Device device = deviceOption.in(context);
        try (Region region = InputFile.load(file, context.streams, device, device::allocate)) {
            if (transfer) {
                transfer(region, context);
                return;
            }
            context.streams.print(region.export().toString());
            if (InputFile.isStdin(file)) {
                context.streams.hint("Holding the region. Ctrl-C lets it go.");
                Thread.sleep(Long.MAX_VALUE);
            }
            context.streams.holdUntilInputEnds();
        }
    }

    private void transfer(Region region, Context context) throws InterruptedException {
        Duration lifetime = Objects.requireNonNullElse(expiry, DEFAULT_EXPIRY);
        long deadline = Clock.millis() + lifetime.toMillis();
        Handle handle = region.transfer(lifetime);
        region.close();
        try {
            context.streams.print(handle.toString());
            if (handle.size() == 0 || region.device().capabilities().contains(Capability.OUTLIVES_EXPORTER)) {
                return;
            }
            context.streams.hint("Device memory ends with this process, so it waits for the import to finish.");
            context.await(() -> !context.memport().isLive(handle));
        } catch (Failure | InterruptedException e) {
            cancel(handle, context);
            throw e;
        }
        boolean expired = Clock.millis() >= deadline;
        context.awaitLastHolder();
        if (expired) {
            throw new Failure(
                    Status.NOT_THERE, "The transfer expired unclaimed. Import it sooner, or give a longer --expires.");
        }
    }

    /** Takes back a transfer that nobody could read, or whose memory is about to end with this process. */
    private static void cancel(Handle transfer, Context context) {
        try {
            context.memport().importRegion(transfer).close();
        } catch (StaleHandleException claimedMeanwhile) {
            // Its importer holds it now.
        }
    }
}
