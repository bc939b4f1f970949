package dev.memport.cli;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.UnavailableException;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import dev.memport.cli.io.Streams;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** What a command runs with. */
final class Context implements AutoCloseable {
    static final String HOST = "host";
    static final String HANDLE_HELP = "A handle, or - to read one from stdin.";
    static final String FILE_HELP = "A .npy file, any other file as bytes, or - for stdin.";

    private static final long POLL_MILLIS = 20;
    private static final Set<String> WITH_STAND_IN = Set.of("cuda", "ascend");

    final Streams streams;

    private final Memport.Builder settings;
    private final boolean onStandIns;
    private @Nullable Memport memport;

    Context(Streams streams, Memport.Builder settings, boolean onStandIns) {
        this.streams = streams;
        this.settings = settings;
        this.onStandIns = onStandIns;
    }

    /** Opens the library at the first call, which also sweeps the namespace. */
    Memport memport() {
        if (memport == null) {
            memport = settings.open();
        }
        return memport;
    }

    Handle handle(String argument) {
        return Handle.parse(argument.equals("-") ? streams.readLine() : argument);
    }

    /** Returns a device's name for a result, so that no stand-in passes for hardware. */
    String label(Device device) {
        return device.name() + (onStandIns && WITH_STAND_IN.contains(device.provider()) ? " (stand-in)" : "");
    }

    /** Adds the command's own cure to the library's refusal of a missing driver. */
    RuntimeException withCure(UnavailableException refusal) {
        String message = String.valueOf(refusal.getMessage());
        boolean standInWouldDo = memport != null
                && !onStandIns
                && memport.unavailableProviders().entrySet().stream()
                        .anyMatch(missing ->
                                WITH_STAND_IN.contains(missing.getKey()) && message.endsWith(missing.getValue()));
        return standInWouldDo
                ? new Failure(
                        Status.UNAVAILABLE,
                        message.replaceFirst("\\.?$", ". With no hardware, run ./memport --stand-in in a checkout."))
                : refusal;
    }

    void await(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            Thread.sleep(POLL_MILLIS);
        }
    }

    /** Waits until no process holds what this one has allocated and closed. */
    void awaitLastHolder() throws InterruptedException {
        await(() -> memport().stats().allocatedBytes() == 0);
    }

    @Override
    public void close() {
        // After Ctrl-C, too, the holders of device memory get their time to let go.
        Thread.interrupted();
        if (memport != null) {
            memport.close();
        }
    }
}
