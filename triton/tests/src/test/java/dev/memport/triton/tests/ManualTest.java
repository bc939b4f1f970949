package dev.memport.triton.tests;

import static dev.memport.ElementType.BYTE_STRING;
import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT32;
import static java.lang.foreign.ValueLayout.JAVA_FLOAT_UNALIGNED;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.tck.support.Needs;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.RegionRange;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import dev.memport.triton.registry.Lease;
import dev.memport.triton.registry.RegionRegistry;
import dev.memport.triton.server.Model;
import dev.memport.triton.server.TritonServer;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The examples in docs/triton-client.md and docs/triton-server.md. */
class ManualTest {
    @AutoClose
    private static final Server SERVER = new OurServer();

    @AutoClose
    private final Memport memport = Fixtures.memport();

    private final String url = Protocol.GRPC.url(SERVER);

    @ParameterizedTest
    @ValueSource(strings = {"docs/triton-client.md", "docs/triton-server.md"})
    void everyExampleIsInThisFile(String page) throws IOException {
        String source =
                read("triton/tests/src/test/java/" + ManualTest.class.getName().replace('.', '/') + ".java");
        List<String> examples = Pattern.compile("```java(.*?)```")
                .matcher(read(page))
                .results()
                .map(block -> block.group(1))
                .toList();
        assertThat(examples).isNotEmpty().allMatch(source::contains);
    }

    @Test
    void theEasyWay() {
        int[] values = IntStream.range(0, 16).toArray();
        int[] sums = new int[16];
        try (TritonClient triton = TritonClient.open(memport, url);
                Pool pool = memport.device("host").pool(64 << 20);
                Region input = pool.allocate(TensorType.of(INT32, 1, 16))) {
            input.copyFrom(values);
            try (InferResult result = triton.infer("simple", Map.of("INPUT0", input, "INPUT1", input))) {
                result.output("OUTPUT0").copyTo(sums);
            }
        }
        assertThat(sums).isEqualTo(IntStream.range(0, 16).map(i -> 2 * i).toArray());
    }

    @Test
    void aRequestInFull() {
        try (TritonClient triton = TritonClient.open(memport, url);
                Region input = Fixtures.floatsIn(memport.device("host").pool(1 << 20), 1, 2)) {
            InferRequest request = InferRequest.builder("identity")
                    .input("INPUT0", input)
                    .output("OUTPUT0", input.size())
                    .header("x-trace", "frame-7")
                    .timeout(Duration.ofSeconds(30))
                    .build();
            CompletableFuture<InferResult> future = triton.inferAsync(request);
            try (InferResult result = future.join()) {
                assertThat(Fixtures.floats(result.output("OUTPUT0"))).containsExactly(1, 2);
            }
        }
    }

    @Test
    void byteStrings() {
        Pool pool = memport.device("host").pool(1 << 20);
        byte[] packed = ByteStrings.pack(List.of("one".getBytes(UTF_8), "two".getBytes(UTF_8)));
        try (Region bytes = pool.allocate(packed.length)) {
            bytes.copyFrom(packed);
            Region words = bytes.withType(TensorType.of(BYTE_STRING, 2));
            assertThat(ByteStrings.unpack(words).get(1)).asString(UTF_8).isEqualTo("two");
        }
    }

    @Test
    void serving() {
        ModelConfig config = new ModelConfig(
                "negate",
                0,
                List.of(TensorSpec.of("X", FLOAT32, TensorSpec.ANY)),
                List.of(TensorSpec.of("Y", FLOAT32, TensorSpec.ANY)));
        Model negate = request -> {
            long length = request.input("X").type().dimension(0);
            try (Arena arena = Arena.ofConfined()) {
                MemorySegment x = request.input("X").segment(arena);
                MemorySegment y = request.output("Y", length).segment(arena);
                for (long i = 0; i < length; i++) {
                    y.setAtIndex(JAVA_FLOAT_UNALIGNED, i, -x.getAtIndex(JAVA_FLOAT_UNALIGNED, i));
                }
            }
        };
        TritonServer server = TritonServer.builder(memport)
                .model(config, negate)
                .httpPort(0)
                .grpcPort(0)
                .allowClientSharedMemory(true)
                .allowKeyPrefix("memport-")
                .start();
        try (server;
                TritonClient triton = TritonClient.open(memport, Protocol.HTTP.url(server.httpPort()));
                Region input = Fixtures.floatsIn(memport.device("host").pool(1 << 20), 1, -2);
                InferResult result = triton.infer(InferRequest.builder("negate")
                        .input("X", input)
                        .output("Y", 8)
                        .build())) {
            assertThat(Fixtures.floats(result.output("Y"))).containsExactly(-1, 2);
        }
    }

    @Test
    void theRegistryAlone() {
        byte[] header = new byte[4];
        try (Region segment = memport.device("host").allocate(4096)) {
            segment.slice(64, 4).copyFrom(new byte[] {1, 2, 3, 4});
            String key = new String(Slab.of(segment).raw(), UTF_8);
            try (RegionRegistry registry = RegionRegistry.builder(memport).open()) {
                registry.registerSystem("frames", key, 0, 4096);
                try (Lease lease = registry.acquire(new RegionRange("frames", 64, 4))) {
                    lease.region().copyTo(header);
                    lease.checkIntact();
                }
                registry.unregister(MemoryKind.SYSTEM, "frames");
            }
        }
        assertThat(header).containsExactly(1, 2, 3, 4);
    }

    private static String read(String file) throws IOException {
        return Files.readString(Needs.checkout().resolve(file)).replaceAll("\\s", "");
    }
}
