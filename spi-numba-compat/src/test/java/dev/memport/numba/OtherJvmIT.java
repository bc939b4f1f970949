package dev.memport.numba;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.numba.internal.context.Choice;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import java.io.File;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a JVM sees that has chosen no manager, has chosen one from outside, or lacks this module. */
class OtherJvmIT extends OnStandIn {
    /** Uses only memport's own API. */
    static final class Main {
        private Main() {}

        public static void main(String[] arguments) {
            try (Memport memport = Memport.open()) {
                if (arguments[0].startsWith("device=")) {
                    System.out.println(memport.device(arguments[0].substring(7)).description());
                    return;
                }
                try (Region region = memport.importRegion(Handle.parse(arguments[0]))) {
                    byte[] bytes = new byte[3];
                    region.copyTo(bytes);
                    System.out.println(Arrays.toString(bytes));
                }
            }
        }
    }

    /** Closes a region, and unpins memory, while the device cannot be waited for. */
    static final class FailedWait {
        private static final int UNKNOWN = 999;

        private FailedWait() {}

        public static void main(String[] arguments) {
            NumbaContext.setMemoryManager("arena");
            try (Memport memport = Memport.open()) {
                Device gpu = memport.device("cuda:0");
                Region region = gpu.allocate(8);
                HostPointer pinned =
                        NumbaContext.of(gpu).memPin(null, Arena.global().allocate(8), false);
                DRIVER.fail("cuCtxSynchronize", 0, 100, UNKNOWN);
                region.close();
                assertThatThrownBy(pinned::close).hasMessageContaining("cuCtxSynchronize");
                System.out.println(DRIVER.live());
            }
        }
    }

    @Test
    void memoryUnderWorkThatCouldNotBeWaitedForIsNeitherGivenToItsManagerNorUnpinned() {
        ProcessBuilder java = CudaStandIn.on(Child.java(FailedWait.class));
        java.environment().put("MEMPORT_NAMESPACE", memport.namespace());
        java.environment().put("CUDA_STAND_IN_ALLOW_LEAKS", "1");
        assertThat(Child.run(java)).as("the driver's live objects").isEqualTo("2");
    }

    @Test
    void anImporterWithOnlyTheCudaProviderOpensAManagersMemory() {
        context("arena");
        try (Region region = gpu().allocate(3)) {
            region.copyFrom(new byte[] {4, 5, 6});
            ProcessBuilder java = java(region.export().toString());
            int at = java.command().indexOf("-cp") + 1;
            String all = java.command().get(at);
            String without = Stream.of(all.split(File.pathSeparator, -1))
                    .filter(entry -> !entry.contains("spi-numba-compat") || entry.endsWith("test-classes"))
                    .collect(Collectors.joining(File.pathSeparator));
            assertThat(without.length()).isLessThan(all.length());
            java.command().set(at, without);
            assertThat(Child.run(java)).isEqualTo("[4, 5, 6]");
        }
    }

    @Test
    void withNoChoiceTheModuleLoadsNothingForTheHostAndNoManagerForCuda() {
        assertThat(Child.run(java("device=host", "-Xlog:class+load")))
                .contains("dev.memport.Memport")
                .doesNotContainPattern("dev\\.memport\\.numba\\.(?!OtherJvmIT)");
        assertThat(Child.run(java("device=auto", "-Xlog:class+load")))
                .contains(", CUDA ")
                .doesNotContain("memory manager", "DefaultMemoryManager", "context.Context");
    }

    @Test
    void thePropertyBeatsTheVariableAndABrokenPluginHidesNoOther(@TempDir Path folder) throws IOException {
        Path services = Files.createDirectories(folder.resolve("META-INF/services"));
        Files.writeString(services.resolve(MemoryManagerPlugin.class.getName()), "example.Missing\n");
        ProcessBuilder java = java("device=auto", "-D" + Choice.PROPERTY + "=arena");
        int at = java.command().indexOf("-cp") + 1;
        java.command().set(at, folder + File.pathSeparator + java.command().get(at));
        java.environment().put(Choice.VARIABLE, "pooled");
        assertThat(Child.run(java)).endsWith("memory manager 'arena'");
    }

    private ProcessBuilder java(String argument, String... flags) {
        ProcessBuilder java = CudaStandIn.on(Child.java(Main.class, argument));
        java.command().addAll(1, Arrays.asList(flags));
        java.environment().put("MEMPORT_NAMESPACE", memport.namespace());
        return java;
    }
}
