package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.support.Child;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ServeIT extends Installed {
    @Test
    void simpleAnswersOverBothProtocolsInSharedMemory() {
        try (Child server = start("serve --http-port 0 --grpc-port 0 --allow-client-shm </dev/null");
                Region first = ints(10);
                Region second = ints(3)) {
            List<String> addresses = List.of(server.readLine(), server.readLine());
            assertThat(String.join(" ", addresses)).matches("http://127.0.0.1:\\d+ grpc://127.0.0.1:\\d+");
            for (String address : addresses) {
                try (TritonClient client = TritonClient.open(library(), address);
                        InferResult result = client.infer("simple", Map.of("INPUT0", first, "INPUT1", second))) {
                    assertThat(values(result.output("OUTPUT0"))).isEqualTo(multiples(13));
                    assertThat(values(result.output("OUTPUT1"))).isEqualTo(multiples(7));
                }
            }
            String taken = addresses.getFirst().replaceAll(".*:", "");
            memport("serve", "--http-port", taken, "--grpc-port", 0).refused(4, "port " + taken);
            server.signal("TERM");
            assertThat(finish(server)).isEqualTo(new Outcome(143, "", ""));
        }
    }

    @Test
    void identityIsDelayedAndSharedMemoryIsOffByDefault() {
        try (Child server = start("serve --http-port 0 --grpc-port 0 --delay-ms 700");
                TritonClient client = TritonClient.open(library(), server.readLine());
                Region input = ints(1)) {
            assertThatThrownBy(() -> client.infer("simple", Map.of("INPUT0", input, "INPUT1", input)))
                    .hasMessageContaining("--allow-client-shm");
            Region floats = input.withType(TensorType.of(ElementType.FLOAT32, 16));
            long start = System.nanoTime();
            try (InferResult result = client.infer(InferRequest.builder("identity")
                    .input("INPUT0", floats, Encoding.BINARY)
                    .build())) {
                assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThan(Duration.ofMillis(700));
                assertThat(values(result.output("OUTPUT0"))).isEqualTo(multiples(1));
            }
        }
    }

    private Region ints(int factor) {
        Region region = library().device("host").allocate(TensorType.of(ElementType.INT32, 1, 16));
        region.copyFrom(multiples(factor));
        return region;
    }

    private static int[] multiples(int factor) {
        return IntStream.range(0, 16).map(i -> i * factor).toArray();
    }

    private static int[] values(Region region) {
        int[] values = new int[16];
        region.copyTo(values);
        return values;
    }
}
