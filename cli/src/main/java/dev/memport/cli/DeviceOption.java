package dev.memport.cli;

import dev.memport.Device;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Chooses where a file is loaded. */
final class DeviceOption {
    @Option(
            names = "--device",
            paramLabel = "D",
            description = "host, cuda:N, ascend:N or auto. Default: MEMPORT_DEVICE, or host.")
    private @Nullable String name;

    Device in(Context context) {
        if (name != null) {
            return context.memport().device(name);
        }
        // The library's default is auto, but a script should not start to wait for holders because a GPU was fitted.
        String configured = System.getProperty("memport.device", System.getenv("MEMPORT_DEVICE"));
        return Objects.requireNonNullElse(configured, "").isEmpty()
                ? context.memport().device(Context.HOST)
                : context.memport().device();
    }
}
