package dev.memport.cli;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.MemportException;
import dev.memport.cli.io.Text;
import picocli.CommandLine.Command;

@Command(
        name = "doctor",
        description = {
            "List the devices, why each missing one is missing, and the room in /dev/shm.",
            "It fails if the host's shared memory cannot be used."
        },
        footerHeading = "%nExample:%n",
        footer = "  memport doctor")
final class DoctorCommand implements Action {
    @Override
    public void run(Context context) {
        Memport memport = context.memport();
        say(context, "java", Runtime.version() + " in " + System.getProperty("java.home"));
        say(context, "namespace", memport.namespace());
        for (Device device : memport.devices()) {
            say(context, context.label(device), device.description() + ", " + roomOn(device));
        }
        memport.unavailableProviders().forEach((name, reason) -> say(context, name, "unavailable. " + reason));
        // Room is not enough: /dev/shm may be read-only, or closed to this user.
        memport.device(Context.HOST).allocate(1).close();
    }

    private static String roomOn(Device device) {
        try {
            return Text.size(device.freeBytes()) + " free of " + Text.size(device.totalBytes());
        } catch (MemportException e) {
            return "room unknown. " + e.getMessage();
        }
    }

    private static void say(Context context, String subject, String fact) {
        context.streams.print(Text.printable(subject + ": " + fact));
    }
}
