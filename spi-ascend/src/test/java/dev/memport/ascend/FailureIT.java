package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.live;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Access;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

/** Fails each driver call of a whole handoff in turn. The stand-in ends a process that then frees too early. */
class FailureIT extends OnStandIn {
    private static final int CODE = AclError.ACL_ERROR_RT_INTERNAL_ERROR.code;

    @Test
    void anExporterSurvivesAFailureAtEachCall(Rig rig) {
        Peer exporter = rig.peer(_ -> {});
        Peer importer = rig.peer();
        // Only a process's first use opens the device.
        exporter.run(_ -> AscendStandIn.fail("aclrtSetDevice", 0, 1, CODE));
        handOver(exporter, importer, 1);
        assertThat(exporter.<String>get(_ -> AscendStandIn.stopFailing())).isEqualTo("aclrtSetDevice");
        assertThat(failEachCall(exporter, exporter, importer))
                .contains(
                        "aclrtGetCurrentContext",
                        "aclrtMallocAlign32",
                        "aclrtMemset",
                        "aclrtMallocHost",
                        "aclrtMemcpy",
                        "aclrtIpcMemGetExportKey",
                        "aclrtDeviceGetBareTgid",
                        "aclrtIpcMemSetImportPid",
                        "aclrtIpcMemClose",
                        "aclrtSynchronizeDevice",
                        "aclrtFree",
                        "aclrtFreeHost");
    }

    @Test
    void anImporterOnAnotherDeviceSurvivesAFailureAtEachCall(Rig rig) {
        Peer importer = rig.peer();
        importer.run(_ -> OtherLibrary.use(0));
        assertThat(failEachCall(importer, rig.peer(), importer))
                .contains(
                        "aclrtSetCurrentContext",
                        "aclrtGetDevice",
                        "aclrtDeviceGetBareTgid",
                        "aclrtDeviceCanAccessPeer",
                        "aclrtIpcMemImportByKey",
                        "aclrtMemGetAddressRange",
                        "aclrtMallocAlign32",
                        "aclrtCreateStream",
                        "aclrtMemcpyAsync",
                        "aclrtSynchronizeStream",
                        "aclrtMemcpy",
                        "aclrtSynchronizeDevice",
                        "aclrtIpcMemClose",
                        "aclrtDestroyStream",
                        "aclrtFree");
    }

    @Test
    void anAdoptionWithListedPeersSurvivesAFailureAtEachCall(Rig rig) {
        long address = OtherLibrary.allocate(0, 8192);
        Device device = rig.device();
        Device other = rig.memport().device("ascend:1");
        Access listed = Access.sameUser().withPeers(1);
        Set<String> failed = new TreeSet<>();
        for (int skip = 0; !failed.contains(""); skip++) {
            AtomicBoolean released = new AtomicBoolean();
            AscendStandIn.fail("aclrt", skip, 1, CODE);
            try (Region region = retried(() -> device.adopt(address + 8, 64, listed, () -> released.set(true)))) {
                Handle handle = ofKey(rig, retried(region::export).raw(), 8, 64);
                retried(() -> other.importRegion(handle)).close();
            }
            Await.until("memport has let go", released::get);
            failed.add(AscendStandIn.stopFailing());
            assertThat(live(""))
                    .as("only the adopted allocation, after failing call %d", skip)
                    .isOne();
        }
        OtherLibrary.free(address);
        var _ = rig.takeWarnings();
        assertThat(failed).contains("aclrtPointerGetAttributes", "aclrtIpcMemSetImportPid", "aclrtIpcMemClose");
    }

    @Test
    void anImportThatWillNotCloseKeepsItsExporterFromFreeingUntilItsProcessEnds(Rig rig) {
        Handle transfer = rig.giveAway(PLAIN, 1);
        Peer importer = rig.peer();
        importer.run(site -> {
            AscendStandIn.fail("aclrtIpcMemClose", 0, Integer.MAX_VALUE, CODE);
            assertThat(site.readStamp(transfer)).isEqualTo(1);
            site.closeMemport();
            Await.until(
                    "the failure is logged",
                    () -> site.takeWarnings().toString().contains("aclrtIpcMemClose"));
        });
        rig.memport().collect();
        assertThat(live("exports")).isOne();
        importer.kill();
        rig.awaitAllFreed();
    }

    @Test
    void anImporterThatCannotWaitForItsWorkKeepsItsReferenceUntilItCan(Rig rig) {
        Handle handle;
        Remote<Region> held;
        Peer importer = rig.peer();
        try (Region region = rig.allocate(POOLED, 1)) {
            handle = region.export();
            held = importer.importRegion(handle);
        }
        importer.run(_ -> AscendStandIn.fail("aclrtSynchronizeDevice", 0, Integer.MAX_VALUE, CODE));
        held.run(Region::close);
        importer.run(site -> site.memport().collect());
        assertThat(rig.memport().isLive(handle)).isTrue();
        assertThat(importer.get(Site::takeWarnings)).singleElement().asString().contains("reference stays");

        importer.run(_ -> AscendStandIn.stopFailing());
        rig.awaitStale(handle);
    }

    @Test
    void memoryWhoseKeyWillNotCloseIsReportedAndNeitherFreedNorGivenBackToItsOwner(Rig rig) {
        Peer exporter = rig.peer();
        exporter.run(site -> {
            AtomicBoolean released = new AtomicBoolean();
            Region region = site.allocate(PLAIN, 1);
            Region adopted = site.device().adopt(OtherLibrary.allocate(0, 8192), 8192, () -> released.set(true));
            AscendStandIn.fail("aclrtIpcMemClose", 0, Integer.MAX_VALUE, CODE);
            region.close();
            adopted.close();
            site.awaitAllFreed();
            assertThat(released).isFalse();
            assertThat(site.takeWarnings())
                    .filteredOn(text -> text.contains("aclrtIpcMemClose"))
                    .hasSize(2);
            assertThat(live("allocations")).isEqualTo(2);
        });
        exporter.kill();
        rig.memport().collect();
    }

    /** Returns the names of the calls that were failed. */
    private static Set<String> failEachCall(Peer victim, Peer exporter, Peer importer) {
        Set<String> failed = new TreeSet<>();
        exporter.run(Site::device);
        importer.run(Site::device);
        for (int call = 0; !failed.contains(""); call++) {
            int skip = call;
            victim.run(_ -> AscendStandIn.fail("aclrt", skip, 1, CODE));
            handOver(exporter, importer, call);
            for (Peer peer : List.of(importer, exporter)) {
                peer.run(site -> Await.until("nothing is left after failing call " + skip, () -> {
                    site.memport().collect();
                    return live("") == 0;
                }));
            }
            failed.add(victim.get(_ -> AscendStandIn.stopFailing()));
        }
        assertThat(victim.get(Site::takeWarnings)).isNotEmpty().allMatch(text -> text.contains("(507000)"));
        return failed;
    }

    private static void handOver(Peer exporter, Peer importer, long stamp) {
        Handle transfer = exporter.get(site -> {
            try (Region region = retried(() -> site.device().allocate(SIZE))) {
                var _ = retried(() -> Stamp.write(region, stamp));
                return retried(region::transfer);
            }
        });
        importer.run(site -> {
            try (Region region = retried(() -> importOnSecondDevice(site, transfer))) {
                assertThat(retried(() -> Stamp.read(region))).isEqualTo(stamp);
                var _ = retried(() -> Stamp.write(region, -stamp));
                assertThat(retried(() -> Stamp.read(region))).isEqualTo(-stamp);
            }
        });
    }

    /** A step that fails must name the call and the code, or the log that does, and must work at a second try. */
    private static <T> T retried(Supplier<T> step) {
        try {
            return step.get();
        } catch (MemportException e) {
            assertThat(e)
                    .hasMessageFindingMatch(
                            "aclrt\\w+ failed on ascend:\\d with ACL_ERROR_RT_INTERNAL_ERROR|see its log");
            return step.get();
        }
    }
}
