package dev.memport.triton.tests;

import static dev.memport.ElementType.BYTE_STRING;
import static dev.memport.ElementType.FLOAT16;
import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT32;
import static dev.memport.triton.MemoryKind.CUDA;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.ALREADY_EXISTS;
import static dev.memport.triton.TritonException.Code.INTERNAL;
import static dev.memport.triton.TritonException.Code.INVALID_ARGUMENT;
import static dev.memport.triton.TritonException.Code.NOT_FOUND;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static dev.memport.triton.tests.Fixtures.bytes;
import static dev.memport.triton.tests.Fixtures.copying;
import static dev.memport.triton.tests.Fixtures.floats;
import static dev.memport.triton.tests.Fixtures.floatsIn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.tck.support.Await;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.RegionRange;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import dev.memport.triton.internal.wire.Tensors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the client does with any server. */
abstract class ClientContract {
    private static final List<byte[]> STRINGS = List.of(new byte[0], "né \"😀\"\n".getBytes(UTF_8), new byte[] {'x'});

    private final List<Region> allocations = new ArrayList<>();
    Memport memport;
    Pool pool;

    abstract Server server();

    TritonClient client(Protocol protocol) {
        return TritonClient.open(memport, protocol.url(server()));
    }

    @BeforeEach
    void open() {
        memport = Fixtures.memport();
        pool = memport.device("host").poolBuilder(64 << 20).slabBytes(1 << 20).open();
    }

    @AfterEach
    void nothingIsLeft() {
        try (Memport closing = memport;
                TritonClient client = client(Protocol.HTTP)) {
            assertThat(client.status(SYSTEM)).isEmpty();
            Await.until("every reference is closed", () -> closing.stats().openRegions() == 0);
        }
    }

    @ParameterizedTest
    @EnumSource
    void describesServerAndModels(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            assertThat(List.of(client.isLive(), client.isReady(), client.isModelReady("simple", "1")))
                    .containsOnly(true);
            assertThat(List.of(client.isModelReady("none"), client.isModelReady("simple", "2")))
                    .containsOnly(false);
            assertThat(client.serverMetadata().extensions()).contains("system_shared_memory", "binary_tensor_data");
            assertThat(client.modelMetadata("simple").inputs()).contains(TensorSpec.of("INPUT1", INT32, -1, 16));
            assertThat(client.modelConfig("simple", "1").maxBatchSize()).isEqualTo(8);
            assertFails(NOT_FOUND, "version 2", () -> client.modelConfig("simple", "2"));
            assertThat(client.modelConfig("echo").outputs())
                    .extracting(TensorSpec::elementType)
                    .isEqualTo(OurServer.ECHOED);
            assertFails(NOT_FOUND, "unknown model: 'none'", () -> client.modelMetadata("none"));
        }
    }

    @ParameterizedTest
    @EnumSource
    void registersEachSlabOnceAtOffsetZero(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            assertAdds(client, pool, 0);
            List<RegionStatus> inputsAndOutputs = client.status(SYSTEM);
            for (int seed = 1; seed < 20; seed++) {
                assertAdds(client, pool, seed);
            }
            assertThat(client.status(SYSTEM)).isEqualTo(inputsAndOutputs).hasSize(2);
            assertThat(inputsAndOutputs).extracting(RegionStatus::offset).containsOnly(0L);
        }
    }

    @ParameterizedTest
    @EnumSource
    void carriesEveryTypeEveryWayInOneRequest(Protocol protocol) {
        Map<String, Region> inputs = new HashMap<>();
        OurServer.ECHOED.forEach(type -> inputs.put(Tensors.datatype(type), sample(type)));
        try (TritonClient client = client(protocol)) {
            for (int round = 0; round < 9; round++) {
                InferRequest.Builder request =
                        InferRequest.builder("echo").id("a \"b\"").parameter("note", 1.5);
                for (ElementType type : OurServer.ECHOED) {
                    String name = Tensors.datatype(type);
                    Encoding text = type == FLOAT16 ? Encoding.BINARY : Encoding.JSON;
                    switch ((round + type.ordinal()) % 3) {
                        case 0 -> request.input("INPUT_" + name, inputs.get(name));
                        case 1 -> request.input("INPUT_" + name, inputs.get(name), Encoding.BINARY);
                        default -> request.input("INPUT_" + name, inputs.get(name), text);
                    }
                    switch ((round / 3 + type.ordinal()) % 3) {
                        case 0 -> request.output("OUTPUT_" + name, 100);
                        case 1 -> request.output("OUTPUT_" + name, Encoding.BINARY);
                        default -> request.output("OUTPUT_" + name, text);
                    }
                }
                try (InferResult result = client.infer(request.build())) {
                    assertThat(result.id()).isEqualTo("a \"b\"");
                    inputs.forEach((name, input) -> {
                        Region output = result.output("OUTPUT_" + name);
                        assertThat(output.type()).isEqualTo(input.type());
                        assertThat(bytes(output))
                                .as(name)
                                .isEqualTo(name.equals("BYTES") ? ByteStrings.pack(STRINGS) : bytes(input));
                    });
                    assertThat(ByteStrings.unpack(result.output("OUTPUT_BYTES")))
                            .containsExactlyElementsOf(STRINGS);
                }
            }
        } finally {
            allocations.forEach(Region::close);
        }
    }

    @ParameterizedTest
    @EnumSource
    void sizesVaryingOutputsFromTheCaller(Protocol protocol) {
        try (TritonClient client = client(protocol);
                Region input = floatsIn(pool, 1, 2, 3);
                Region room = pool.allocate(100)) {
            assertFails(
                    INVALID_ARGUMENT,
                    "output(name, maxBytes)",
                    () -> client.infer("identity", Map.of("INPUT0", input)));
            InferRequest.Builder tooSmall =
                    InferRequest.builder("identity").input("INPUT0", input).output("OUTPUT0", 8);
            assertFails(INTERNAL, "should be at least 12 bytes", () -> client.infer(tooSmall.build()));
            try (InferResult result = client.infer(InferRequest.builder("identity")
                    .input("INPUT0", input.slice(4, TensorType.of(FLOAT32, 2)))
                    .output("OUTPUT0", room)
                    .build())) {
                assertThat(result.output("OUTPUT0").isSameMemory(room.slice(0, 8)))
                        .isTrue();
                assertThat(floats(result.output("OUTPUT0"))).containsExactly(2, 3);
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void carriesEmptyAndLargeTensors(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            for (int length : new int[] {0, 5 << 18}) {
                float[] values = new float[length];
                Arrays.fill(values, length / 2, length, 7);
                try (Region input = floatsIn(pool, values);
                        InferResult shared =
                                client.infer(copying("identity", input).build());
                        InferResult copied = client.infer(InferRequest.builder("identity")
                                .input("INPUT0", input, Encoding.BINARY)
                                .build())) {
                    assertThat(Arrays.mismatch(floats(shared.output("OUTPUT0")), values))
                            .isEqualTo(-1);
                    assertThat(Arrays.mismatch(floats(copied.output("OUTPUT0")), values))
                            .isEqualTo(-1);
                }
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void runsManyAtOnceWhileTheCallerClosesItsInputs(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            List<CompletableFuture<InferResult>> futures = new ArrayList<>();
            for (int i = 0; i < 32; i++) {
                try (Region input = floatsIn(pool, i)) {
                    futures.add(client.inferAsync(copying("identity", input).build()));
                }
            }
            for (int i = 0; i < futures.size(); i++) {
                try (InferResult result = futures.get(i).join()) {
                    assertThat(floats(result.output("OUTPUT0"))).containsExactly(i);
                }
            }
            assertThat(client.status(SYSTEM)).hasSize(2);
        }
    }

    @ParameterizedTest
    @EnumSource
    void registersByHand(Protocol protocol) {
        try (Region segment = memport.device("host").allocate(64);
                TritonClient client = client(protocol)) {
            String key = new String(Slab.of(segment).raw(), UTF_8);
            segment.copyFrom(new float[] {4, 5});
            client.registerSystem("mine", key, 0, 64);
            assertThat(client.status(SYSTEM, "mine")).isEqualTo(new RegionStatus("mine", SYSTEM, key, 0, 0, 64));
            assertFails(ALREADY_EXISTS, "already in manager", () -> client.registerSystem("mine", key, 0, 64));
            assertFails(NOT_FOUND, "is registered as", () -> client.status(CUDA, "mine"));
            assertFails(
                    INTERNAL,
                    "does not share this process's /dev/shm",
                    () -> client.registerSystem("x", key + "x", 0, 1));
            try (InferResult result = client.infer(InferRequest.builder("identity")
                    .input("INPUT0", TensorType.of(FLOAT32, 2), new RegionRange("mine", 0, 8))
                    .output("OUTPUT0", new RegionRange("mine", 32, 32))
                    .build())) {
                assertThat(floats(segment.slice(32, result.types().get("OUTPUT0"))))
                        .containsExactly(4, 5);
                assertThatIllegalArgumentException().isThrownBy(() -> result.output("OUTPUT0"));
            }
            client.unregister(SYSTEM, "mine");
            assertFails(NOT_FOUND, "Unable to find", () -> client.status(SYSTEM, "mine"));
            client.registerSystem("unregistered-by-close", key, 0, 64);
        }
    }

    @ParameterizedTest
    @EnumSource
    void twoClientsShareASlabAndEachClosesOnlyItsOwn(Protocol protocol) {
        try (TritonClient staying = client(protocol)) {
            assertAdds(staying, pool, 1);
            List<RegionStatus> own = staying.status(SYSTEM);
            try (TritonClient leaving = client(protocol)) {
                assertAdds(leaving, pool, 2);
                assertThat(leaving.status(SYSTEM))
                        .extracting(RegionStatus::key)
                        .hasSize(4)
                        .doesNotHaveDuplicates();
            }
            assertThat(staying.status(SYSTEM)).isEqualTo(own);
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingSparesANameThatIsNowAnotherClients(Protocol protocol) {
        try (Region segment = memport.device("host").allocate(64);
                TritonClient staying = client(protocol)) {
            String key = new String(Slab.of(segment).raw(), UTF_8);
            try (TritonClient leaving = client(protocol)) {
                leaving.registerSystem("input", key, 0, 64);
                staying.unregisterAll(SYSTEM);
                staying.registerSystem("input", key, 0, 32);
            }
            assertThat(staying.status(SYSTEM)).hasSize(1);
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingOnAnInterruptedThreadStillUnregisters(Protocol protocol) {
        try (Region segment = memport.device("host").allocate(64);
                TritonClient observer = client(protocol)) {
            try (TritonClient client = client(protocol)) {
                assertAdds(client, pool, 1);
                client.registerSystem("mine", new String(Slab.of(segment).raw(), UTF_8), 0, 64);
                Thread.currentThread().interrupt();
            }
            assertThat(Thread.interrupted()).isTrue();
            assertThat(observer.status(SYSTEM)).isEmpty();
        }
    }

    @ParameterizedTest
    @EnumSource
    void unregistersASlabThatRetires(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            try (Region own = memport.device("host").allocate(TensorType.of(FLOAT32, 4))) {
                client.infer(InferRequest.builder("identity")
                                .input("INPUT0", own)
                                .output("OUTPUT0", Encoding.BINARY)
                                .build())
                        .close();
                assertThat(client.status(SYSTEM)).hasSize(1);
            }
            Await.until("the server lists nothing", () -> client.status(SYSTEM).isEmpty());
        }
    }

    @ParameterizedTest
    @EnumSource
    void registersAgainAfterSomeoneUnregistersAll(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            assertAdds(client, pool, 1);
            client.unregisterAll(SYSTEM);
            assertThat(client.status(SYSTEM)).isEmpty();
            assertAdds(client, pool, 2);
        }
    }

    /** Three elements that include the type's extremes; byte strings lie in a region longer than they are. */
    private Region sample(ElementType type) {
        TensorType three = TensorType.of(type, 3);
        Region region = pool.allocate(100);
        allocations.add(region);
        byte[] bytes = new byte[(int) three.byteSize()];
        new Random(type.ordinal()).nextBytes(bytes);
        Arrays.fill(bytes, 0, type.byteSize(), (byte) -1);
        region.copyFrom(bytes);
        switch (type) {
            case BOOL -> region.copyFrom(new byte[] {1, 0, 1});
            case FLOAT32 -> region.copyFrom(new float[] {0.1f, -Float.MAX_VALUE, Float.MIN_VALUE});
            case FLOAT64 -> region.copyFrom(new double[] {0.5, -1e300, 3});
            case BYTE_STRING -> region.copyFrom(ByteStrings.pack(STRINGS));
            default -> {}
        }
        return type == BYTE_STRING ? region.withType(three) : region.slice(0, three);
    }
}
