package dev.memport.cli;

import dev.memport.Capability;
import dev.memport.Catalog;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.NameTakenException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.InputFile;
import dev.memport.cli.io.Status;
import dev.memport.internal.os.Names;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "put",
        description = {
            "Load a file, give it a name, and print its handle.",
            "Host memory stays until `memport rm`. For device memory this keeps running until then."
        },
        footerHeading = "%nExamples:%n",
        footer = {"  memport put volume volume.npy", "  memport put volume newer.npy --replace --device cuda:0 &"})
final class PutCommand implements Action {
    @Mixin
    private EntryName entry = new EntryName();

    @Parameters(index = "1", paramLabel = "FILE", description = Context.FILE_HELP)
    private String file = "";

    @Mixin
    private DeviceOption deviceOption = new DeviceOption();

    @Option(names = "--replace", description = "Take the name over if it has an entry.")
    private boolean replace;

    @Override
    public void run(Context context) throws InterruptedException {
        Names.encode(entry.name, "catalog entry");
        Catalog catalog = entry.catalog(context);
        Device device = deviceOption.in(context);
        Handle handle;
        try (Region region = InputFile.load(file, context.streams, device, device::allocate)) {
            publish(catalog, region);
            handle = region.export();
        }
        if (device.capabilities().contains(Capability.OUTLIVES_EXPORTER) || handle.size() == 0) {
            context.streams.print(handle.toString());
            return;
        }
        try {
            context.streams.print(handle.toString());
            context.streams.hint("Device memory ends with this process, so it waits until the name is removed.");
            context.awaitLastHolder();
        } catch (Failure | InterruptedException e) {
            withdraw(catalog, handle, context);
            throw e;
        }
    }

    private void publish(Catalog catalog, Region region) {
        try {
            if (replace) {
                catalog.replace(entry.name, region);
            } else {
                catalog.publish(entry.name, region);
            }
        } catch (NameTakenException e) {
            throw new Failure(
                    Status.NAME_TAKEN, "The name '" + entry.name + "' is taken. Give --replace, or use another name.");
        }
    }

    /** Frees the name if it still points to this process's memory. */
    private void withdraw(Catalog catalog, Handle handle, Context context) {
        try (Region mine = context.memport().importRegion(handle)) {
            catalog.free(entry.name, mine);
        } catch (StaleHandleException freedMeanwhile) {
            // The name has gone with it.
        }
    }
}
