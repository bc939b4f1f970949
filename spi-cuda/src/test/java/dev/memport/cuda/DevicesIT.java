package dev.memport.cuda;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Finding devices, reaching across them, and raw handles. */
class DevicesIT extends TwoProcesses {
    private static final int NOT_FOUND = 500;

    @Test
    void aHandleFindsItsDeviceWhateverNumberItHasThere(Rig rig) {
        Handle handle = rig.giveAway(Origin.PLAIN, 7);
        Peer swapped = peerWith(rig, "CUDA_VISIBLE_DEVICES", "1,0");
        swapped.run(site -> {
            DRIVER.setPeerAccess(false);
            Region region = site.importRegion(handle);
            assertThat(region.device().name()).isEqualTo("cuda:1");
            assertThat(Stamp.read(region)).isEqualTo(7);
        });
    }

    @Test
    void memoryOfAHiddenDeviceOpensOnlyOnANamedDeviceWithPeerAccess(Rig rig) {
        Handle handle = rig.giveAway(Origin.PLAIN, 7);
        peerWith(rig, "CUDA_VISIBLE_DEVICES", "1").run(site -> {
            assertThatThrownBy(() -> site.importRegion(handle))
                    .isInstanceOf(UnavailableException.class)
                    .hasMessageContaining(handle.deviceId().toString());
            DRIVER.setPeerAccess(false);
            assertThatThrownBy(() -> site.device().importRegion(handle))
                    .isInstanceOf(UnavailableException.class)
                    .hasMessageContainingAll("cuIpcOpenMemHandle", "CUDA_ERROR_PEER_ACCESS_UNSUPPORTED", "copyOf");
            DRIVER.setPeerAccess(true);
            assertThat(Stamp.read(site.own(site.device().importRegion(handle)))).isEqualTo(7);
        });
    }

    @Test
    void anImportOnAnotherDeviceSharesTheBytesEvenIfTheDriverCannotMeasureIt(Rig rig) {
        Region region = rig.allocate(Origin.POOLED, 7);
        Handle handle = region.export();
        rig.peer().run(site -> {
            DRIVER.fail("cuMemGetAddressRange", 0, 1, NOT_FOUND);
            Region there = site.own(site.memport().device("cuda:1").importRegion(handle));
            assertThat(there.device().name()).isEqualTo("cuda:1");
            assertThat(Stamp.read(there)).isEqualTo(7);
            Stamp.write(there, 8);
        });
        assertThat(Stamp.read(region)).isEqualTo(8);
    }

    @Test
    void aSlabStaysMappedOnBothDevicesThatImportIt(Rig rig) {
        Handle handle = rig.peer().get(site -> site.allocate(Origin.POOLED, 7).export());
        long opens = DRIVER.calls("cuIpcOpenMemHandle");
        for (int i = 0; i < 6; i++) {
            rig.memport().device("cuda:" + i % 2).importRegion(handle).close();
        }
        assertThat(DRIVER.calls("cuIpcOpenMemHandle")).isEqualTo(opens + 2);
    }

    @Test
    void withNoPeerAccessAnImportFailsAndACopyIsStagedOnlyWhenAskedFor(Rig rig) {
        Handle handle = rig.peer().get(site -> site.giveAway(Origin.PLAIN, 7));
        DRIVER.setPeerAccess(false);
        long reads = DRIVER.calls("cuMemcpyDtoH");

        assertThatThrownBy(() -> rig.memport().device("cuda:1").importRegion(handle))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("cuda:1 has no peer access to cuda:0", "Device.copyOf");

        assertThat(DRIVER.calls("cuMemcpyDtoH")).isEqualTo(reads);
        assertThat(Stamp.read(rig.own(rig.memport().device("cuda:1").copyOf(rig.importRegion(handle)))))
                .isEqualTo(7);
    }

    @Test
    void aProcessOpensItsOwnRawHandleOnEitherDevice(Rig rig) {
        Handle handle = rig.allocate(Origin.PLAIN, 7).export();
        Handle raw = Handle.ofRaw(rig.device(), handle.raw(), handle.offset(), handle.type());
        long enabled = DRIVER.calls("cuCtxEnablePeerAccess");
        for (String device : List.of("cuda:0", "cuda:1", "cuda:1")) {
            assertThat(Stamp.read(rig.own(rig.memport().device(device).importRegion(raw))))
                    .isEqualTo(7);
        }
        assertThat(DRIVER.calls("cuCtxEnablePeerAccess")).isGreaterThan(enabled);
    }

    @Test
    void aBadRawHandleSaysWhatIsWrongWithIt(Rig rig) {
        Peer exporter = rig.peer();
        byte[] freed = exporter.get(site -> {
            try (Region region = site.device().allocate(8)) {
                return region.export().raw();
            }
        });
        exporter.run(Site::awaitAllFreed);
        byte[] live =
                exporter.get(site -> site.allocate(Origin.PLAIN, 1).export().raw());

        assertThatThrownBy(() -> openRaw(rig, new byte[66], 0))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContaining("has 64 bytes and this one has 66");
        assertThatThrownBy(() -> openRaw(rig, new byte[64], 0))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContaining("no CUDA IPC handle");
        assertThatThrownBy(() -> openRaw(rig, freed, 0))
                .isInstanceOf(StaleHandleException.class)
                .hasMessageContaining("freed the memory or ended");
        assertThatThrownBy(() -> openRaw(rig, live, Site.SLAB - 7)).hasMessageContaining("allocation of " + Site.SLAB);
    }

    @Test
    void noExportExposesANeighboursBytes(Rig rig) {
        long before = DRIVER.exposingExports();
        assertThat(rig.own(rig.device().allocate(1)).export().raw()).hasSize(64);
        assertThat(rig.allocate(Origin.POOLED, 1).export().raw()).hasSize(64);
        assertThat(DRIVER.exposingExports()).isEqualTo(before);

        try (Foreign small = Foreign.allocate(rig.device(), 100)) {
            rig.device().adopt(small.address(), 100, () -> {}).close();
            assertThat(DRIVER.exposingExports())
                    .as("which adoption cannot promise")
                    .isEqualTo(before + 1);
        }
    }

    @Test
    void aHandoffLeavesTheCallersContextCurrentOnPlatformAndVirtualThreads(Rig rig) throws Exception {
        Peer peer = rig.peer();
        Gpu other = Gpu.all().get(1);
        Runnable handoff = () -> other.run("hand off", () -> {
            try (Region region = rig.importRegion(peer.get(site -> site.giveAway(Origin.PLAIN, 7)))) {
                assertThat(Gpu.currentContext()).isEqualTo(other.context());
                assertThat(peer.readStamp(rig.own(rig.device().copyOf(region)).export()))
                        .isEqualTo(7);
            }
            assertThat(Gpu.currentContext()).isEqualTo(other.context());
        });
        handoff.run();
        try (ExecutorService virtual = Executors.newVirtualThreadPerTaskExecutor()) {
            virtual.submit(handoff).get();
        }
    }

    @Test
    void anImportFromAnotherPidNamespaceSaysHowToShareOne(Rig rig) {
        Needs.success("PID namespaces cannot be made", "unshare", "-pf", "--mount-proc", "true");
        Handle handle = rig.allocate(Origin.PLAIN, 7).export();
        Peer contained =
                rig.peer(java -> java.command().addAll(0, List.of("unshare", "-pf", "--mount-proc", "--kill-child")));
        assertThatThrownBy(() -> contained.readStamp(handle))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("CUDA_ERROR_INVALID_CONTEXT", "PID namespace");
    }

    @ParameterizedTest
    @CsvSource({
        "CUDA_VISIBLE_DEVICES, '', CUDA_ERROR_NO_DEVICE",
        "CUDA_STAND_IN_FAIL, cuInit:0:99:34, stub library",
        "CUDA_STAND_IN_FAIL, cuInit:0:99:803, reboot",
        "CUDA_STAND_IN_IPC, 0, unified addressing and IPC"
    })
    void anUnusableDriverSaysWhyAndLeavesTheHostWorking(String variable, String value, String reason, Rig rig) {
        assertUnavailable(peerWith(rig, variable, value), reason);
    }

    @Test
    void aJetsonThatSharesOnlyEventsIsNotChosen(Rig rig) {
        Map<String, String> jetson =
                Map.of("CUDA_STAND_IN_INTEGRATED", "1", "CUDA_STAND_IN_FAIL", "cuIpcGetMemHandle:0:99:801");
        assertUnavailable(rig.peer(java -> java.environment().putAll(jetson)), "Jetson");
    }

    @Test
    void aMissingOrOldDriverSaysWhyAndLeavesTheHostWorking(Rig rig, @TempDir Path folder) throws IOException {
        // A file that cannot load hides a real driver, where the machine has one.
        Path library = Files.writeString(folder.resolve("libcuda.so.1"), "no library ".repeat(100));
        assertUnavailable(peerWith(rig, "LD_LIBRARY_PATH", folder.toString()), "libcuda.so.1 cannot be loaded");

        Path source = Files.writeString(folder.resolve("old.c"), "int cuInit(unsigned flags) { return 0; }");
        Child.run(new ProcessBuilder("gcc", "-shared", "-o", library.toString(), source.toString()));
        assertUnavailable(peerWith(rig, "LD_LIBRARY_PATH", folder.toString()), "has no cuDriverGetVersion");
    }

    private static void assertUnavailable(Peer peer, String reason) {
        peer.run(site -> {
            assertThat(site.memport().unavailableProviders().get("cuda")).contains(reason);
            assertThatThrownBy(site::device)
                    .isInstanceOf(UnavailableException.class)
                    .hasMessageContaining(reason);
            Region region = site.own(site.memport().device("auto").allocate(64));
            assertThat(region.device().name()).isEqualTo("host");
        });
    }

    private static Peer peerWith(Rig rig, String variable, String value) {
        return rig.peer(java -> java.environment().put(variable, value));
    }

    private static void openRaw(Rig rig, byte[] raw, long offset) {
        rig.importRegion(Handle.ofRaw(rig.device(), raw, offset, TensorType.bytes(8)));
    }
}
