package dev.memport.cuda;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.cuda.NativeCuda.Stream;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Ordering. The stand-in runs a stream's work only when something waits for it, so a missing wait shows old bytes. */
class StreamsIT extends TwoProcesses {
    private static final int HANDOFFS = 100;

    @Test
    void withNoEventTheDataIsCompleteBeforeItsHandleExists(Rig rig) {
        Region region = rig.allocate(Origin.POOLED, 0);
        rig.own(Stream.create()).fill(region.address(), 7, region.size());

        Handle handle = region.export();

        assertThat(DRIVER.pending()).isZero();
        rig.peer()
                .run(site -> assertThat(Stamp.bytes(site.importRegion(handle))).containsOnly(7));
    }

    @Test
    void anEventOrdersTheImportersStreamWithNoHostWaitOnEitherSide(Rig rig) {
        Region region = rig.allocate(Origin.POOLED, 0);
        long waits = hostWaits();
        Handle handle = fillLater(region, rig.own(Stream.create()), 7).transfer();
        assertThat(hostWaits()).isEqualTo(waits);

        Remote<Use> use = rig.peer().keep(site -> {
            long waitsThere = hostWaits();
            Region imported = site.importRegion(handle);
            Stream stream = site.own(Stream.create());
            Use result = new Use(stream, imported.address(stream.handle()));
            assertThat(hostWaits()).isEqualTo(waitsThere);
            return result;
        });

        assertThat(DRIVER.pending()).as("the exporter's fill has not run").isPositive();
        use.run(there -> assertThat(there.stream().read(there.address())).isEqualTo((byte) 7));
    }

    @Test
    void anImporterWithNoStreamWaitsForTheEventAndSoDoesWhoeverItPassesTheRegionTo(Rig rig) {
        Region region = rig.allocate(Origin.PLAIN, 0);
        Stream stream = rig.own(Stream.create());
        Peer importer = rig.peer();
        Handle first = fillLater(region, stream, 7).export();
        importer.run(site -> assertThat(Stamp.bytes(site.importRegion(first))).containsOnly(7));

        Handle second = fillLater(region, stream, 8).export();
        Handle passedOn = importer.get(site -> site.importRegion(second).export());
        rig.peer()
                .run(site ->
                        assertThat(Stamp.bytes(site.importRegion(passedOn))).containsOnly(8));

        Handle third = fillLater(region, stream, 9).export();
        assertThat(Stamp.bytes(rig.neighbour().importRegion(third))).containsOnly(9);
    }

    @Test
    void theExportingProcessImportsOnItsOtherDeviceAndWaitsForTheFirst(Rig rig) {
        Region region = rig.allocate(Origin.POOLED, 0);
        Handle handle = fillLater(region, rig.own(Stream.create()), 7).transfer();

        Region imported = rig.own(rig.memport().device("cuda:1").importRegion(handle));

        assertThat(imported.device().name()).isEqualTo("cuda:1");
        assertThat(Stamp.bytes(imported)).containsOnly(7);
    }

    @Test
    void anImportersPendingWorkEndsBeforeItsReferenceDrops(Rig rig) {
        Region region = rig.allocate(Origin.POOLED, 0);
        Handle handle = region.export();
        rig.peer().run(site -> {
            try (Region imported = site.importRegion(handle)) {
                site.own(Stream.create()).fill(imported.address(), 7, imported.size());
            }
        });
        assertThat(Stamp.bytes(region)).containsOnly(7);
    }

    @Test
    void anImporterOfARawHandleEndsItsPendingWorkToo(Rig rig) {
        Region region = rig.allocate(Origin.PLAIN, 0);
        Handle raw = Handle.ofRaw(rig.device(), region.export().raw(), 0, region.type());
        rig.peer().run(site -> {
            try (Region imported = site.importRegion(raw)) {
                site.own(Stream.create()).fill(imported.address(), 7, imported.size());
            }
            assertThat(DRIVER.takeViolations()).isZero();
        });
        assertThat(Stamp.bytes(region)).containsOnly(7);
    }

    @Test
    void pooledHandoffsMakeOneIpcCallForTheSlabAndOneForEachStream(Rig rig) throws InterruptedException {
        Peer consumer = rig.peer();
        Map<String, Long> thereBefore = consumer.get(_ -> ipcCallsSince(Map.of()));
        Map<String, Long> hereBefore = ipcCallsSince(Map.of());
        Remote<Receiver> receiver = consumer.keep(Site::receiver);
        Sender sender = rig.sender();
        List<Stream> streams = List.of(rig.own(Stream.create()), rig.own(Stream.create()));

        for (int i = 0; i < HANDOFFS; i++) {
            try (Region region = rig.pool().allocate(4096)) {
                sender.send(fillLater(region, streams.get(i % 2), i), i);
            }
            receiver.run(there -> {
                try (Region region = there.receive()) {
                    assertThat(Stamp.bytes(region)).containsOnly((int) region.tag());
                }
            });
        }

        assertThat(ipcCallsSince(hereBefore)).isEqualTo(Map.of("cuIpcGetMemHandle", 1L, "cuIpcGetEventHandle", 2L));
        consumer.run(_ -> assertThat(ipcCallsSince(thereBefore))
                .isEqualTo(Map.of("cuIpcOpenMemHandle", 1L, "cuIpcOpenEventHandle", 2L)));
    }

    private static Region fillLater(Region region, Stream stream, int value) {
        stream.fill(region.address(stream.handle()), value, region.size());
        region.orderAfter(stream.handle());
        return region;
    }

    private static long hostWaits() {
        return DRIVER.calls("cuCtxSynchronize")
                + DRIVER.calls("cuStreamSynchronize")
                + DRIVER.calls("cuEventSynchronize");
    }

    private static Map<String, Long> ipcCallsSince(Map<String, Long> before) {
        Map<String, Long> counts = new HashMap<>();
        for (String call : List.of(
                "cuIpcGetMemHandle",
                "cuIpcOpenMemHandle",
                "cuIpcCloseMemHandle",
                "cuIpcGetEventHandle",
                "cuIpcOpenEventHandle")) {
            counts.put(call, DRIVER.calls(call) - before.getOrDefault(call, 0L));
        }
        counts.values().removeIf(count -> count == 0);
        return counts;
    }

    private record Use(Stream stream, long address) {}
}
