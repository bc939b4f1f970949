package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.sun.management.ThreadMXBean;
import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.RegionRange;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.grpc.internal.Rpc;
import dev.memport.triton.internal.http.Body;
import dev.memport.triton.internal.http.Reply;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.registry.RegionRegistry;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Any request gets an answer or a typed error, in memory proportional to its size. A normal build runs the seeds and the
 * saved findings; with JAZZER_FUZZ=1 and one method selected, it searches for a minute.
 */
class RequestFuzzTest {
    private static final List<String> MODELS = List.of("BOOL", "INT8", "UINT16", "UINT64", "FP16", "FP32", "BYTES");
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    private static Memport memport;
    private static Region segment;
    private static ModelService service;

    @BeforeAll
    static void start() {
        memport =
                Memport.builder().namespace("triton-fuzz-" + UUID.randomUUID()).open();
        segment = memport.device("host").allocate(256);
        Map<String, ModelService.Served> models = new HashMap<>();
        for (String name : MODELS) {
            List<TensorSpec> tensors = List.of(TensorSpec.of("X", Tensors.elementType(name), TensorSpec.ANY));
            models.put(
                    name,
                    new ModelService.Served(
                            new Signature(new ModelConfig(name, 4, tensors, tensors)), RequestFuzzTest::echo));
        }
        service = new ModelService(
                memport, models, true, RegionRegistry.builder(memport).allowKeyPrefix(key()), 1 << 20);
        // Loads the classes, so that their memory is not counted against a request.
        calls().forEach(call -> Reply.to(Request.of(call), service));
        grpcSeeds().forEach(RequestFuzzTest::sendGrpc);
    }

    @AfterAll
    static void stop() {
        service.close();
        segment.close();
        try (Memport closing = memport) {
            assertThat(closing.stats().openRegions()).isZero();
        }
    }

    /** The input is the method, the path and the JSON's length, each on a line, and then the body. */
    @MethodSource("httpSeeds")
    @FuzzTest(maxDuration = "60s")
    void http(byte[] input) {
        check(input, () -> {
            String[] lines = new String(input, ISO_8859_1).split("\n", 4);
            if (lines.length < 4) {
                return "";
            }
            byte[] bytes = Arrays.copyOfRange(input, input.length - lines[3].length(), input.length);
            Body body = Body.split(bytes, lines[2].isEmpty() ? null : lines[2]);
            Reply reply = Reply.to(new Request(lines[0], lines[1], body), service);
            return reply.status() == 200
                    ? ""
                    : UTF_8.decode(reply.body().json()).toString();
        });
    }

    /** The input's first byte picks the method, and the rest is the message. */
    @MethodSource("grpcSeeds")
    @FuzzTest(maxDuration = "60s")
    void grpc(byte[] input) {
        check(input, () -> sendGrpc(input));
    }

    @Test
    void aMessageOfCountlessEmptyTensorsIsRefusedUnparsed() {
        byte[] message = new byte[1 << 20];
        for (int i = 0; i < message.length; i += 2) {
            message[i] = 5 << 3 | 2;
        }
        assertThatThrownBy(() -> Rpc.MODEL_INFER.answer(message, service)).hasMessageContaining("more than 100000");
    }

    static Stream<byte[]> httpSeeds() {
        return calls().map(Request::of).map(request -> {
            ByteArrayOutputStream seed = new ByteArrayOutputStream();
            Body body = request.body();
            String length =
                    body.tensors().isEmpty() ? "" : String.valueOf(body.json().remaining());
            seed.writeBytes((request.method() + "\n" + request.path() + "\n" + length + "\n").getBytes(UTF_8));
            try {
                body.writeTo(seed);
            } catch (IOException e) {
                throw new AssertionError(e);
            }
            return seed.toByteArray();
        });
    }

    static Stream<byte[]> grpcSeeds() {
        return calls().filter(call -> !(call instanceof Call.InferRaw))
                .map(Rpc.Request::of)
                .map(request -> {
                    byte[] message = request.message().toByteArray();
                    return ByteBuffer.allocate(1 + message.length)
                            .put((byte) request.method().ordinal())
                            .put(message)
                            .array();
                });
    }

    private static String sendGrpc(byte[] input) {
        try {
            if (input.length > 0) {
                Rpc method = Rpc.values()[Math.floorMod(input[0], Rpc.values().length)];
                method.answer(Arrays.copyOfRange(input, 1, input.length), service);
            }
            return "";
        } catch (TritonException e) {
            return e.getMessage();
        }
    }

    private static void check(byte[] input, Supplier<String> request) {
        service.answer(new Call.Unregister(MemoryKind.SYSTEM, "r"));
        service.answer(new Call.RegisterSystem("r", key(), 0, segment.size()));
        long before = THREADS.getCurrentThreadAllocatedBytes();
        String error;
        try {
            error = request.get();
        } catch (TritonException e) {
            error = e.getMessage();
        }
        assertThat(THREADS.getCurrentThreadAllocatedBytes() - before).isLessThan((32 << 20) + 1000L * input.length);
        assertThat(error)
                .as("an untyped error that the server caught")
                .doesNotContainPattern("failed with java\\.\\w+\\.");
    }

    private static Stream<Call<?>> calls() {
        List<Call<?>> calls = new ArrayList<>(List.of(
                new Call.DescribeServer(),
                new Call.ReadConfig("FP32", "1"),
                new Call.Status(MemoryKind.SYSTEM, "r"),
                new Call.Unregister(MemoryKind.CUDA, ""),
                new Call.RegisterSystem("s", "/key", 0, 64),
                new Call.RegisterCuda("c", ByteBuffer.allocate(64), 0, 64)));
        for (String model : MODELS) {
            TensorType type = TensorType.of(Tensors.elementType(model), 1, 2);
            ByteBuffer zeros = ByteBuffer.allocate((int) type.byteSize());
            RegionRange range = new RegionRange("r", 64, type.byteSize());
            calls.add(new Call.InferRaw(model, "", zeros));
            calls.add(infer(model, Tensor.shared("X", type, range), new Output("X", range, false)));
            calls.add(infer(model, Tensor.inline("X", type, zeros, false), new Output("X", null, true)));
            calls.add(
                    infer(model, Tensor.inline("X", type, zeros, !model.equals("FP16")), new Output("X", null, false)));
        }
        return calls.stream();
    }

    private static Call<?> infer(String model, Tensor input, Output output) {
        return new Call.Infer(model, "", "id", Map.of("p", 1L), List.of(input), List.of(output), false);
    }

    private static void echo(Inference request) {
        Region input = request.input("X");
        if (input.type().elementType() == ElementType.BYTE_STRING) {
            byte[] packed = ByteStrings.pack(ByteStrings.unpack(input));
            request.byteStringOutput("X", packed.length, input.type().shape()).copyFrom(packed);
        } else {
            request.output("X", input.type().shape()).copyFrom(input);
        }
    }

    private static String key() {
        return new String(Slab.of(segment).raw(), UTF_8);
    }
}
