package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.live;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Region;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DevicesIT extends OnStandIn {
    private static final long SEVERAL_STAGES = 2 * Stage.BYTES + 1000;

    @ParameterizedTest
    @ValueSource(strings = {"Ascend910B4", "Ascend310P3"})
    void anImporterOnAnotherDeviceCopiesInEveryDirection(String product, Rig rig) {
        Map<String, String> machine = Map.of("ASCEND_STAND_IN_PRODUCT", product);
        Remote<Region> original =
                peerWith(rig, machine).keep(site -> allocate(site, SEVERAL_STAGES, Access.sameUser(), 1));
        Handle handle = original.get(Region::export);
        Remote<Region> imported = peerWith(rig, machine).keep(site -> importOnSecondDevice(site, handle));
        assertThat(imported.<String>get(region -> region.device().name())).isEqualTo("ascend:1");
        assertThat(imported.<Long>get(region -> region.device().totalBytes())).isEqualTo(2L << 30);
        assertThat(imported.get(Stamp::read)).isEqualTo(1);

        imported.run(region -> Stamp.write(region, 2));
        assertThat(original.get(Stamp::read)).isEqualTo(2);

        imported.run(region -> {
            try (Region local = region.device().copyOf(region)) {
                assertThat(Stamp.read(local)).isEqualTo(2);
                region.copyFrom(Stamp.write(local, 3));
            }
        });
        assertThat(original.get(Stamp::read)).isEqualTo(3);
    }

    @Test
    void theExportingProcessOpensItsOwnKeyOnItsOtherDevice(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        Region imported = importOnSecondDevice(rig, ofKey(rig, region.export().raw(), 0, SIZE));
        assertThat(imported.device().name()).isEqualTo("ascend:1");
        assertThat(Stamp.read(imported)).isEqualTo(1);
        Stamp.write(imported, 2);
        assertThat(Stamp.read(region)).isEqualTo(2);
    }

    @Test
    void theExportingProcessImportsItsOwnHandleOnItsOtherDevice(Rig rig) {
        Region imported = importOnSecondDevice(rig, rig.giveAway(PLAIN, 1));
        assertThat(imported.device().name()).isEqualTo("ascend:1");
        assertThat(Stamp.read(imported)).isEqualTo(1);
        assertThat(rig.peer().readStamp(Stamp.write(imported, 2).export())).isEqualTo(2);
    }

    @Test
    void anIdleMappingGivesWayToAnotherDevice(Rig rig) {
        Handle handle = rig.peer().get(site -> site.allocate(PLAIN, 1).export());
        for (String device : List.of("ascend:0", "ascend:1", "ascend:0")) {
            try (Region region = rig.memport().device(device).importRegion(handle)) {
                assertThat(Stamp.read(region)).isEqualTo(1);
            }
            assertThat(live("imports")).isOne();
        }
        try (Region raw = importOnSecondDevice(rig, ofKey(rig, handle.raw(), 0, SIZE))) {
            assertThat(Stamp.read(raw)).isEqualTo(1);
        }
    }

    @Test
    void aHandleFindsItsDeviceUnderAnotherNumber(Rig rig) {
        Peer exporter = peerWith(rig, Map.of("ASCEND_RT_VISIBLE_DEVICES", "1"));
        Region imported = rig.importRegion(exporter.get(site -> site.giveAway(PLAIN, 1)));
        assertThat(imported.device().name()).isEqualTo("ascend:1");
        assertThat(Stamp.read(imported)).isEqualTo(1);
        assertThat(live("streams")).as("nothing is staged on one device").isZero();
    }

    @Test
    void unlinkedDevicesRefuseWithTheCureAndLoseNoTransfer(Rig rig) {
        Handle transfer = rig.giveAway(PLAIN, 1);
        Peer peer = peerWith(rig, Map.of("ASCEND_STAND_IN_PEER_ACCESS", "0"));
        assertThatThrownBy(() -> peer.run(site -> importOnSecondDevice(site, transfer)))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("ascend:1 has no peer access to ascend:0", "copyOf");
        assertThat(peer.<Long>get(site ->
                        Stamp.read(site.own(site.memport().device("ascend:1").copyOf(site.importRegion(transfer))))))
                .isEqualTo(1);
    }

    @Test
    void oneProcessCannotMapAKeyOnTwoDevices(Rig rig) {
        Handle handle = rig.peer().get(site -> site.allocate(PLAIN, 1).export());
        Region first = rig.importRegion(handle);
        assertThatThrownBy(() -> importOnSecondDevice(rig, handle))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("mapped on ascend:0", "copyOf");
        assertThat(Stamp.read(first)).isEqualTo(1);
    }

    @ParameterizedTest
    @CsvSource({"4096, 8192", "1048576, 2097152", "1572864, 2097152", "2097152, 4194304"})
    void anAllocationAndItsSlackTakeTheFewestPagesAndAllOfThemAreZero(long size, long pages, Rig rig) {
        long free = rig.device().freeBytes();
        Region region = allocate(rig, size, UNCHECKED, 1);
        assertThat(free - rig.device().freeBytes()).isEqualTo(pages);
        assertThat(rig.memport().stats().allocatedBytes()).isEqualTo(size);
        Handle padding = ofKey(rig, region.export().raw(), size, pages - size);
        assertThat(rig.peer().<byte[]>get(site -> {
                    try (Region seen = site.importRegion(padding)) {
                        return Stamp.bytes(seen);
                    }
                }))
                .isEqualTo(new byte[(int) (pages - size)]);
    }

    @Test
    void aFullDeviceSaysWhatIsNeededAndFree(Rig rig) {
        Device device = rig.device();
        long free = device.freeBytes();
        assertThatThrownBy(() -> device.allocate(4L << 30))
                .isInstanceOf(OutOfSharedMemoryException.class)
                .hasMessageContainingAll("aclrtMalloc", "4297064448 bytes are needed and " + free + " are free");
    }

    @Test
    void aCallersContextIsLeftAsItWas(Rig rig) {
        OtherLibrary.use(1);
        long callers = OtherLibrary.context();
        try (Region region = rig.allocate(PLAIN, 1)) {
            assertThat(rig.peer().readStamp(region.export())).isEqualTo(1);
        }
        assertThat(OtherLibrary.context()).isEqualTo(callers);
    }

    @Test
    void virtualThreadsThatShareCarriersEachReachTheirOwnDevice(Rig rig) {
        Handle handle = rig.peer().get(site -> site.allocate(PLAIN, -1).export());
        Region remote = importOnSecondDevice(rig, handle);
        List<Task> tasks = LongStream.range(0, 32)
                .mapToObj(stamp -> Task.startVirtual(() -> {
                    Device device = rig.memport().device("ascend:" + stamp % 2);
                    for (int round = 0; round < 5; round++) {
                        try (Region region = Stamp.write(device.allocate(SIZE), stamp)) {
                            LockSupport.parkNanos(1); // Gives up the carrier to a thread of the other device.
                            assertThat(Stamp.read(remote)).isEqualTo(-1);
                            assertThat(Stamp.read(region)).isEqualTo(stamp);
                        }
                    }
                }))
                .toList();
        tasks.forEach(Task::join);
    }
}
