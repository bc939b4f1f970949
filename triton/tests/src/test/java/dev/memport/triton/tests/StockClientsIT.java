package dev.memport.triton.tests;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** NVIDIA's clients, unmodified, on our server with system memory. */
class StockClientsIT {
    @AutoClose
    private static final Server SERVER = new OurServer();

    static void assertTritonclientPasses(ProcessBuilder client) {
        assertThat(Child.run(client).lines())
                .containsExactly("health", "shared", "mixed", "every_type", "refusals", "unregistering");
    }

    @ParameterizedTest
    @EnumSource
    void tritonclient(Protocol protocol) {
        String prefix = "/" + Fixtures.uniqueName();
        assertTritonclientPasses(
                Fixtures.python("tritonclient", "stock_client.py", protocol, protocol.port(SERVER), "system", prefix));
    }

    @ParameterizedTest
    @EnumSource
    void perfAnalyzer(Protocol protocol, @TempDir Path folder) {
        Needs.that(System.getProperty("os.arch").equals("amd64"), "perf_analyzer is pinned for x86-64");
        Needs.program("apt-get", "apt");
        Needs.program("unzip", "unzip");
        String report = Child.run(new ProcessBuilder(
                        Fixtures.peer("perf-analyzer").toString(),
                        "-m",
                        "simple",
                        "-i",
                        protocol.toString(),
                        "-u",
                        "127.0.0.1:" + protocol.port(SERVER),
                        "--shared-memory=system",
                        "--request-count=200")
                .directory(folder.toFile()));
        assertThat(report).contains("Request count: 200").containsPattern("throughput: [1-9]");
    }
}
