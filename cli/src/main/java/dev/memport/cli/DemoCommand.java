package dev.memport.cli;

import dev.memport.Device;
import dev.memport.cli.demo.Demo;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
        name = "demo",
        description = {
            "Hand a tensor to a second process, time that, and kill that process.",
            "It prints the SHA-256 that the second process computed, the time beside a copy through a socket, and how"
                    + " soon a killed consumer's memory comes back."
        },
        footerHeading = "%nExamples:%n",
        footer = {"  memport demo", "  memport demo frame.npy", "  ./memport --stand-in demo --device cuda:0"})
final class DemoCommand implements Action {
    @Parameters(paramLabel = "FILE", arity = "0..1", description = Context.FILE_HELP + " Default: a built-in tensor.")
    private @Nullable String file;

    @Mixin
    private DeviceOption deviceOption = new DeviceOption();

    @Override
    public void run(Context context) throws InterruptedException {
        Device device = deviceOption.in(context);
        new Demo(context.memport(), device, context.label(device), context.streams).run(file);
    }
}
