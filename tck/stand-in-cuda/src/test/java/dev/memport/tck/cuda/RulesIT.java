package dev.memport.tck.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.io.TempDir;

/** The stand-in's rules and codes, as real JCuda processes meet them. */
@EnabledOnOs(architectures = "amd64", disabledReason = "JCuda has native libraries only for x86-64")
class RulesIT {
    private final List<Child> children = new ArrayList<>();

    @TempDir
    Path folder;

    @AfterEach
    void endChildren() {
        children.forEach(Child::close);
    }

    @Test
    void processesShareMemoryButOnlyAfterASynchronise() {
        Child exporter = peer();
        Child importer = peer();
        succeed(exporter, "alloc 4096", "write 2a");
        String handle = exporter.ask("export 0");
        assertThat(exporter.ask("export 100")).as("an interior pointer").isEqualTo(handle);
        assertThat(exporter.ask("open " + handle)).as("its own handle").isEqualTo("201");

        succeed(importer, "open " + handle);
        assertThat(importer.ask("read")).as("neither zeroed nor written yet").isEqualTo("xa5");
        succeed(exporter, "sync");
        assertThat(importer.ask("read")).isEqualTo("x2a");

        String address = importer.ask("address");
        succeed(importer, "open " + handle, "close", "write 2b", "sync");
        assertThat(importer.ask("address")).as("opens are counted").isEqualTo(address);
        assertThat(importer.ask("export 0")).as("an import").isEqualTo("1");
        succeed(importer, "create-context 0");
        assertThat(importer.ask("open " + handle)).as("a second context").isEqualTo("201");
        succeed(importer, "pop", "close");
        assertThat(exporter.ask("read")).isEqualTo("x2b");

        succeed(exporter, "free", "alloc 4096");
        assertThat(exporter.ask("export 0")).isNotEqualTo(handle);
        assertThat(importer.ask("open " + handle)).as("freed memory").isEqualTo("400");
        assertThat(importer.ask("open x" + "00".repeat(64))).isEqualTo("1");
        succeed(exporter, "free");
        assertThat(exitOf(exporter)).isZero();
        assertThat(exitOf(importer)).isZero();
    }

    @Test
    void anEventRunsTheExportersWorkWhileItMakesNoCall() {
        Child exporter = peer();
        Child importer = peer();
        succeed(exporter, "alloc 4096", "stream");
        String event = exporter.ask("fill-and-record 07");
        succeed(importer, "open " + exporter.ask("export 0"), "open-event " + event);
        assertThat(importer.ask("read")).isEqualTo("xa5");
        succeed(importer, "wait");
        assertThat(importer.ask("read")).isEqualTo("x07");

        succeed(exporter, "destroy-event", "free");
        assertThat(exitOf(exporter)).isEqualTo(CudaStandIn.FAILED_EXIT_STATUS);
        assertThat(folder.resolve("report"))
                .content()
                .contains("destroyed while process " + importer.pid(), "freed while process " + importer.pid());
    }

    @Test
    void aKilledImporterHoldsNothingAndAKilledExportersMemoryIsGone() {
        Child exporter = peer();
        Child killed = peer();
        Child survivor = peer();
        succeed(exporter, "alloc 4096");
        succeed(killed, "open " + exporter.ask("export 0"));
        killed.kill();
        succeed(exporter, "free", "alloc 4096");
        String handle = exporter.ask("export 0");
        succeed(survivor, "open " + handle);
        exporter.kill();

        assertThat(survivor.ask("read")).isEqualTo("700");
        succeed(survivor, "close");
        assertThat(survivor.ask("open " + handle)).isEqualTo("400");
        assertThat(exitOf(survivor)).isZero();
        assertThat(folder.resolve("report")).doesNotExist();
    }

    @Test
    void leaksAndMisusedImportsFailTheProcess() {
        Child exporter = peer();
        Child importer = peer();
        succeed(exporter, "alloc 4096");
        succeed(importer, "open " + exporter.ask("export 0"));
        assertThat(importer.ask("free")).isEqualTo("1");
        succeed(importer, "write 01", "close");

        assertThat(exitOf(importer)).isEqualTo(CudaStandIn.FAILED_EXIT_STATUS);
        assertThat(importer.errors()).contains("which is imported", "closed with work pending");
        assertThat(exitOf(exporter)).isEqualTo(CudaStandIn.FAILED_EXIT_STATUS);
        assertThat(exporter.errors()).contains("leak of 4096 bytes of device memory");
    }

    @Test
    void devicesAreRenumberedAndNeedPeerAccess() {
        Child exporter = peer();
        Child importer = peer(Map.of("CUDA_VISIBLE_DEVICES", "GPU-c1da,0", "CUDA_STAND_IN_PEER_ACCESS", "0"));
        assertThat(importer.ask("uuid 0")).isEqualTo(exporter.ask("uuid 1")).isNotEqualTo(exporter.ask("uuid 0"));
        succeed(exporter, "alloc 4096");
        String handle = exporter.ask("export 0");
        assertThat(importer.ask("open " + handle)).isEqualTo("217");
        succeed(importer, "use 1", "open " + handle);
        assertThat(start(Map.of("CUDA_VISIBLE_DEVICES", "")).ask("init")).isEqualTo("100");
    }

    @Test
    void callsNeedInitAContextAndRoomAndTheHostFaultsOnADeviceAddress() {
        Child peer = start(Map.of("CUDA_STAND_IN_MEMORY_MIB", "1", "CUDA_STAND_IN_FAIL", "cuMemFree:1:1:999"));
        assertThat(peer.ask("alloc 1")).isEqualTo("3");
        succeed(peer, "init");
        assertThat(peer.ask("alloc 1")).isEqualTo("201");
        succeed(peer, "use 0");
        assertThat(peer.ask("alloc 0")).isEqualTo("1");
        assertThat(peer.ask("alloc 1048577")).isEqualTo("2");
        succeed(peer, "alloc 1", "pop");
        assertThat(peer.ask("free")).isEqualTo("201");
        succeed(peer, "use 0");
        assertThat(peer.ask("free")).as("the injected fault").isEqualTo("999");

        peer.tell("touch");
        assertThat(String.join("\n", peer.remainingLines())).contains("SIGSEGV");
    }

    private Child peer() {
        return peer(Map.of());
    }

    private Child peer(Map<String, String> variables) {
        Child child = start(variables);
        succeed(child, "init", "use 0");
        return child;
    }

    private Child start(Map<String, String> variables) {
        ProcessBuilder process = CudaStandIn.on(Child.java(JCudaPeer.class)).directory(folder.toFile());
        process.command().addAll(1, List.of("-XX:-CreateCoredumpOnCrash", "-Djava.io.tmpdir=" + folder));
        process.environment().putAll(variables);
        process.environment()
                .put("CUDA_STAND_IN_REPORT", folder.resolve("report").toString());
        children.add(Child.start(process));
        return children.getLast();
    }

    private static void succeed(Child peer, String... commands) {
        for (String command : commands) {
            assertThat(peer.ask(command)).as(command).isEqualTo("0");
        }
    }

    private static int exitOf(Child peer) {
        peer.closeInput();
        return peer.awaitExit();
    }
}
