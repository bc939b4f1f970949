package dev.memport.python;

import static dev.memport.ElementType.INT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Under built-in Numba and under numba-cuda, on the stand-in. */
class NumbaPluginIT extends InNamespace {
    /** numba-cuda gives a child 4 s to start and answer, which a busy machine misses. */
    private static final String SUITES = """
            import unittest
            from numba import cuda
            from numba.cuda.tests.cudapy import test_ipc
            test_ipc.FUTURE_TIMEOUT = 100
            print(type(cuda.current_context().memory_manager))
            suites = "cudapy.test_ipc cudadrv.test_deallocations cudadrv.test_cuda_memory cudadrv.test_emm_plugins"
            unittest.main(None, argv=["", *(f"numba.cuda.tests.{name}" for name in suites.split())])
            """;

    @TempDir
    Path folder;

    @BeforeAll
    static void loadStandIn() {
        CudaStandIn.load();
    }

    @Override
    Map<String, String> environment() {
        Map<String, String> variables = new HashMap<>(CudaStandIn.numbaEnvironment());
        variables.put("CUDA_STAND_IN_REPORT", folder.resolve("violations").toString());
        return variables;
    }

    @ParameterizedTest
    @CsvSource({"numba, 41", "numba-cuda, 40"})
    void numbasOwnSuitesPassWithThePlugin(String numba, int cases) {
        ProcessBuilder suites = inNamespace(Python.command(Needs.python(numba), "-c", SUITES));
        suites.environment().put("NUMBA_CUDA_MEMORY_MANAGER", "memport.numba");

        // Numba skips one case that is for Windows, and five of its own manager when any plugin is set.
        assertThat(Child.run(suites.directory(folder.toFile()).redirectErrorStream(true)))
                .contains("memport.numba.MemoryManager", "Ran " + cases + " tests", "OK (skipped=6)")
                .doesNotContain("Traceback");
        assertThat(folder.resolve("violations")).doesNotExist();
    }

    @ParameterizedTest
    @ValueSource(strings = {"numba", "numba-cuda"})
    void arraysAreSharedAndCountedUntilTheirContextEnds(String numba) {
        Python python = python(Needs.python(numba));
        python.run("from numba import cuda; import memport.numba");
        python.run("cuda.set_memory_manager(memport.numba.MemoryManager)");

        numbaUsesJavasMemory(python);
        deferredCleanupKeepsDroppedArrays(python);
        javaHoldsAnArrayPastItsDeletionAndAReset(python);
        assertThat(folder.resolve("violations")).doesNotExist();
        aDestroyedContextIsTheExportersDeath(python);
    }

    private void numbaUsesJavasMemory(Python python) {
        try (Region region = memport.device("cuda:0").allocate(TensorType.of(INT32, 4))) {
            python.importAs("region", region.export());
            python.run("array = cuda.as_cuda_array(region); region.close(); del region");
            python.run("array.copy_to_device(np.int32([1, 2, 3, 4]))");
            try (Region tail = memport.importRegion(python.handle("memport.region_of(array[2:]).transfer()"))) {
                assertThat(intsOf(tail)).containsExactly(3, 4);
            }
        }
        memport.collect();
        assertThat(memport.stats().limboRegions()).isOne();
        python.run("del array");
        Await.until("Numba has let go", () -> memport.stats().limboRegions() == 0);
    }

    private static void deferredCleanupKeepsDroppedArrays(Python python) {
        python.run("outer, inner = cuda.defer_cleanup(), cuda.defer_cleanup(); outer.__enter__(); inner.__enter__()");
        python.run("cuda.device_array(10); inner.__exit__(None, None, None)");
        assertThat(python.run("memport.stats().references")).isEqualTo("1");
        python.run("outer.__exit__(None, None, None)");
        assertThat(python.run("memport.stats().references")).isEqualTo("0");
    }

    private void javaHoldsAnArrayPastItsDeletionAndAReset(Python python) {
        python.run("first, array = cuda.device_array(5), cuda.to_device(np.int32([[1, 2], [3, 4], [5, 6]]))");
        try (Region column = memport.importRegion(python.handle("memport.region_of(array[1:, 1]).transfer()"))) {
            assertThat(column.type()).isEqualTo(TensorType.strided(INT32, new long[] {2}, new long[] {8}));
            python.run("del array; others = [cuda.to_device(np.zeros(6, 'int32')) for _ in range(20)]");
            python.run("cuda.current_context().reset(); memport.collect()");
            assertThat(python.run("memport.stats().limbo_bytes")).isEqualTo("24");
            assertThat(intsOf(column)).containsExactly(4, 5, 6);
        }
        Await.until(
                "the slab is freed",
                () -> python.run("memport.stats().allocated_bytes").equals("0"));
    }

    private void aDestroyedContextIsTheExportersDeath(Python python) {
        String share = "memport.region_of(cuda.to_device(np.int32([7]))).transfer(timeout=3600)";
        Handle unclaimed = python.handle(share);
        try (Region region = memport.importRegion(python.handle(share))) {
            python.run("cuda.close()");
            Await.until("the transfer has ended", () -> !memport.isLive(unclaimed));
            assertThatThrownBy(() -> intsOf(region)).isInstanceOf(PeerGoneException.class);
        }
        try (Region fromNewContext = memport.importRegion(python.handle(share))) {
            assertThat(intsOf(fromNewContext)).containsExactly(7);
        }
    }
}
