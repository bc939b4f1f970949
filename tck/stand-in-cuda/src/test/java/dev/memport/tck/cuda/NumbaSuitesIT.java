package dev.memport.tck.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Software that knows nothing of memport checks the stand-in. The one skipped case is for Windows. */
class NumbaSuitesIT {
    /**
     * numba-cuda gives a child 4 s to start and answer, which a busy machine misses. Children come from a server that
     * has imported Numba and not started the driver, which saves seconds for each.
     */
    private static final String RUNNER = """
            import multiprocessing
            import unittest
            server = multiprocessing.get_context("forkserver")
            server.set_forkserver_preload(["numba.cuda.tests.cudapy.test_ipc"])
            multiprocessing.get_context = lambda method=None: server
            from numba.cuda.tests.cudapy import test_ipc
            test_ipc.FUTURE_TIMEOUT = 100
            unittest.main(None)
            """;

    @ParameterizedTest
    @CsvSource({"numba, 41", "numba-cuda, 40"})
    void numbasOwnMemoryAndIpcSuitesPass(String environment, int cases, @TempDir Path folder) {
        Path report = folder.resolve("violations");
        ProcessBuilder suites = new ProcessBuilder(
                        Needs.python(environment).toString(),
                        "-c",
                        RUNNER,
                        "numba.cuda.tests.cudapy.test_ipc",
                        "numba.cuda.tests.cudadrv.test_emm_plugins",
                        "numba.cuda.tests.cudadrv.test_deallocations",
                        "numba.cuda.tests.cudadrv.test_cuda_memory")
                .directory(folder.toFile())
                .redirectErrorStream(true);
        suites.environment().putAll(CudaStandIn.numbaEnvironment());
        suites.environment().put("CUDA_STAND_IN_REPORT", report.toString());

        assertThat(Child.run(suites)).contains("Ran " + cases + " tests", "OK (skipped=1)");
        assertThat(report).doesNotExist();
    }
}
