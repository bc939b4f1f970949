package dev.memport.cli;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.cli.io.Streams;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** What a command runs with. */
final class Context implements AutoCloseable {
    static final String HOST = "host";
    static final String HANDLE_HELP = "A handle, or - to read one from stdin.";
    static final String FILE_HELP = "A .npy file, any other file as bytes, or - for stdin.";

    private static final long POLL_MILLIS = 20;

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
        boolean isStandIn = onStandIns
                && (device.provider().equals("cuda") || device.provider().equals("ascend"));
        return device.name() + (isStandIn ? " (stand-in)" : "");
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
