package dev.memport.cli;

import dev.memport.Handle;
import dev.memport.cli.io.Text;
import dev.memport.internal.sweep.Survey;
import java.util.Objects;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
        name = "inspect",
        description = {"Decode a handle and say whether it is still live.", "It does not claim a transfer."},
        footerHeading = "%nExample:%n",
        footer = "  memport inspect \"$handle\"")
final class InspectCommand implements Action {
    @Parameters(paramLabel = "HANDLE", description = Context.HANDLE_HELP)
    private String text = "";

    @Override
    public void run(Context context) {
        Handle handle = context.handle(text);
        String region = Survey.regionIdOf(handle);
        // Printed first, since a handle from another machine can be decoded but not looked up.
        context.streams.print(String.join(
                "\n",
                "kind: " + kindOf(handle, region != null),
                "type: " + handle.type(),
                "size: " + handle.size() + " bytes",
                "offset: " + handle.offset(),
                "read-only: " + yesOrNo(handle.isReadOnly()),
                "provider: " + Text.printable(handle.provider()),
                "device id: " + handle.deviceId(),
                "namespace: " + (region == null ? "-" : Text.printable(handle.namespace())),
                "region: " + Objects.requireNonNullElse(region, "-")));
        context.streams.print("live: " + yesOrNo(context.memport().isLive(handle)));
        if (region != null) {
            context.streams.print("holders: " + LsTable.holders(Survey.holdersOf(handle)));
        }
    }

    private static String kindOf(Handle handle, boolean isCounted) {
        if (isCounted) {
            return handle.isTransfer() ? "transfer" : "export";
        }
        return handle.size() == 0 ? "empty" : "raw";
    }

    private static String yesOrNo(boolean fact) {
        return fact ? "yes" : "no";
    }
}
