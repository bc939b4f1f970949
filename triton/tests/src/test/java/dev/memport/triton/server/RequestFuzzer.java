package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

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
import dev.memport.triton.RegionStatus;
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
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Jazzer's target: any request gets an answer or a typed error, in memory proportional to its size. An input's first
 * byte is the ordinal of a gRPC method, whose message follows. Any other byte stands for HTTP, and is followed by the
 * method, the path and the JSON's length, each on a line, and then the body.
 */
public final class RequestFuzzer {
    private static final List<String> MODELS = List.of("BOOL", "INT8", "UINT16", "UINT64", "FP16", "FP32", "BYTES");
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    private static final Pattern UNTYPED = Pattern.compile("^(\\{\"error\":\")?model '\\w+' failed with ");

    /** Stands for the one segment that may be mapped, so that an input means the same in every run. */
    private static final String OWN_KEY = "/own";

    private static Memport memport;
    private static Region segment;
    private static ModelService service;

    private RequestFuzzer() {}

    public static void fuzzerInitialize() {
        memport =
                Memport.builder().namespace("triton-fuzz-" + UUID.randomUUID()).open();
        segment = memport.device("host").allocate(256);
        Map<String, ModelService.Served> models = new HashMap<>();
        for (String name : MODELS) {
            List<TensorSpec> tensors = List.of(TensorSpec.of("X", Tensors.elementType(name), TensorSpec.ANY));
            models.put(
                    name,
                    new ModelService.Served(
                            new Signature(new ModelConfig(name, 4, tensors, tensors)), RequestFuzzer::echo));
        }
        service = new ModelService(
                memport, models, true, RegionRegistry.builder(memport).allowKeyPrefix(key()), 1 << 20);
    }

    public static void fuzzerTestOneInput(byte[] input) {
        long limit = (4 << 20) + 500L * input.length;
        // The first try may load classes.
        long allocated = bytesAllocatedBy(input);
        if (allocated > limit && bytesAllocatedBy(input) > limit) {
            throw new AssertionError("A request of " + input.length + " bytes allocated " + allocated);
        }
    }

    public static void fuzzerTearDown() {
        service.close();
        segment.close();
        try (Memport closing = memport) {
            assertThat(closing.stats().openRegions()).isZero();
        }
    }

    /** Returns valid requests of every kind. */
    static List<byte[]> seeds() {
        return Stream.concat(
                        calls().map(RequestFuzzer::overHttp),
                        calls().filter(call -> !(call instanceof Call.InferRaw)).map(RequestFuzzer::overGrpc))
                .toList();
    }

    /** Returns the server's error, or an empty text for success. */
    static String refusalOf(byte[] input) {
        if (input.length == 0) {
            return "";
        }
        resetRegions();
        byte[] rest = Arrays.copyOfRange(input, 1, input.length);
        try {
            if (input[0] < 0 || input[0] >= Rpc.values().length) {
                return sendHttp(rest);
            }
            Rpc.values()[input[0]].answer(rest, RequestFuzzer::answer);
            return "";
        } catch (TritonException e) {
            return e.getMessage();
        }
    }

    private static long bytesAllocatedBy(byte[] input) {
        long before = THREADS.getCurrentThreadAllocatedBytes();
        String refusal = refusalOf(input);
        if (UNTYPED.matcher(refusal).find()) {
            throw new AssertionError("The server caught an untyped error: " + refusal);
        }
        return THREADS.getCurrentThreadAllocatedBytes() - before;
    }

    private static String sendHttp(byte[] text) {
        String[] lines = new String(text, ISO_8859_1).split("\n", 4);
        if (lines.length < 4) {
            return "";
        }
        Body body = Body.split(lines[3].getBytes(ISO_8859_1), lines[2].isEmpty() ? null : lines[2]);
        Reply reply = Reply.to(new Request(lines[0], lines[1], body), RequestFuzzer::answer);
        return reply.status() == 200 ? "" : UTF_8.decode(reply.body().json()).toString();
    }

    private static <R> R answer(Call<R> call) {
        if (call instanceof Call.RegisterSystem(String name, String key, long offset, long size)
                && key.equals(OWN_KEY)) {
            return call.typed(service.answer(new Call.RegisterSystem(name, key(), offset, size)));
        }
        return service.answer(call);
    }

    private static void resetRegions() {
        List<RegionStatus> regions =
                service.answer(new Call.Status(MemoryKind.SYSTEM, "")).regions();
        if (regions.size() != 1) {
            service.answer(new Call.Unregister(MemoryKind.SYSTEM, ""));
            service.answer(new Call.RegisterSystem("r", key(), 0, segment.size()));
        }
    }

    private static byte[] overHttp(Call<?> call) {
        Request request = Request.of(call);
        Body body = request.body();
        String length =
                body.tensors().isEmpty() ? "" : String.valueOf(body.json().remaining());
        ByteArrayOutputStream seed = new ByteArrayOutputStream();
        seed.writeBytes(("H" + request.method() + "\n" + request.path() + "\n" + length + "\n").getBytes(UTF_8));
        try {
            body.writeTo(seed);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return seed.toByteArray();
    }

    private static byte[] overGrpc(Call<?> call) {
        Rpc.Request request = Rpc.Request.of(call);
        byte[] message = request.message().toByteArray();
        return ByteBuffer.allocate(1 + message.length)
                .put((byte) request.method().ordinal())
                .put(message)
                .array();
    }

    private static Stream<Call<?>> calls() {
        List<Call<?>> calls = new ArrayList<>(List.of(
                new Call.DescribeServer(),
                new Call.ReadConfig("FP32", "1"),
                new Call.Status(MemoryKind.SYSTEM, "r"),
                new Call.Unregister(MemoryKind.SYSTEM, ""),
                new Call.RegisterSystem("s", OWN_KEY, 0, 64),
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
