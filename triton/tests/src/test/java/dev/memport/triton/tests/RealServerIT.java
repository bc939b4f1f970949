package dev.memport.triton.tests;

import static dev.memport.triton.TritonException.Code.PERMISSION_DENIED;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import dev.memport.triton.client.TritonClient;
import java.util.Map;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** Our client on NVIDIA's server, and our server's answers beside that one's. */
class RealServerIT extends LifetimeContract {
    /** What today's Triton answers where the release that runs here, 2.51, is out of date. */
    private static final Map<String, String> NEWER = Map.of(
            "http empty key", "400 cannot register shared memory region 'a' - invalid shm key '///'",
            "grpc empty key", "INVALID_ARGUMENT cannot register shared memory region 'a' - invalid shm key '///'",
            "http reserved key", "400 " + reserved(),
            "grpc reserved key", "INVALID_ARGUMENT " + reserved(),
            "http overflow", "400 Integer overflow detected: byte_size (18446744073709551584) + offset (32)",
            "grpc no classes", "INVALID_ARGUMENT invalid value for 'classification' parameter, expected >= 1",
            // No Triton checks this sum; it is saved by mmap's refusal.
            "http wraps", "400 failed to register shared memory region 'a': invalid args",
            "grpc wraps", "INVALID_ARGUMENT failed to register shared memory region 'a': invalid args");

    @AutoClose
    private static Server real;

    @BeforeAll
    static void start() {
        real = new RealServer();
    }

    @Override
    Server server() {
        return real;
    }

    @Test
    void ourServerGivesTheSameAnswers() {
        String key = "/" + Fixtures.uniqueName();
        Map<String, String> theirs = answers(key, real.httpPort(), real.grpcPort());
        Map<String, String> ours;
        // That Triton is a build for GPUs, so ours gets one too.
        try (Child server = Child.start(CudaStandIn.on(Child.java(OurServer.class)))) {
            String[] ports = server.readLine().split(" ", -1);
            ours = answers(key, ports[0], ports[1]);
            server.closeInput();
            server.awaitExit();
        }
        assertThat(ours)
                .hasSizeGreaterThan(150)
                .containsOnlyKeys(theirs.keySet())
                .containsKeys(NEWER.keySet().toArray(String[]::new));
        SoftAssertions all = new SoftAssertions();
        theirs.forEach((request, answer) -> {
            if (answer.matches("(200|OK|[0-9a-f]{8}).*")) {
                all.assertThat(ours.get(request)).as(request).isEqualTo(answer);
            } else {
                all.assertThat(ours.get(request)).as(request).startsWith(NEWER.getOrDefault(request, phrase(answer)));
            }
        });
        all.assertAll();
    }

    @Test
    void aRestrictedServerDeniesAlikeOverBothProtocols() {
        try (Server restricted = new RealServer(process -> process, "--key", "sesame", "simple")) {
            for (Protocol protocol : Protocol.values()) {
                TritonClient.Builder settings = TritonClient.builder(memport, protocol.url(restricted));
                try (TritonClient stranger = settings.open();
                        TritonClient known = settings.header(
                                        protocol == Protocol.HTTP ? "key" : "triton-grpc-protocol-key", "sesame")
                                .open()) {
                    assertFails(PERMISSION_DENIED, "is restricted", () -> assertAdds(stranger, pool, 1));
                    assertAdds(known, pool, 2);
                }
            }
        }
    }

    /** Keeps a refusal's code and words, without Triton's advice and the words of its parser and C library. */
    private static String phrase(String refusal) {
        return refusal.replaceFirst("(?<=JSON buffer:|address space).*|\\. NOTE: .*", "");
    }

    private static String reserved() {
        return "cannot register shared memory region 'a' with key '/triton_python_backend_shm_region_x' as the key"
                + " contains the reserved prefix 'triton_python_backend_shm_region_'";
    }

    private static Map<String, String> answers(String key, Object httpPort, Object grpcPort) {
        return Child.run(Fixtures.python("tritonclient", "answers.py", httpPort, grpcPort, key))
                .lines()
                .map(line -> line.split("\t", 2))
                .collect(toMap(parts -> parts[0], parts -> parts[1]));
    }
}
