package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.grpc.internal.Rpc;
import dev.memport.triton.internal.http.Body;
import dev.memport.triton.internal.http.Reply;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.registry.RegionRegistry;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.logging.Logger;

/**
 * Jazzer's target: any request gets an answer or a typed error, in memory proportional to its size. An input's first
 * byte says what follows: the ordinal of a gRPC method, its message; {@link #CONNECTION}, all that a client sends over
 * HTTP; and any other, an HTTP method, path and JSON length, each on a line, and then the body.
 */
public final class RequestFuzzer {
    static final char CONNECTION = 'C';
    static final List<String> MODELS = List.of("BOOL", "INT8", "UINT16", "UINT64", "FP16", "FP32", "BYTES");

    /** Stands for the one segment that may be mapped, so that an input means the same in every run. */
    static final String OWN_KEY = "/own";

    private static final int MAX_BODY_BYTES = 64 << 10;
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    private static final Logger LOG = Logger.getLogger("dev.memport.triton");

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
            Signature signature = new Signature(new ModelConfig(name, 4, tensors, tensors));
            models.put(name, new ModelService.Served(signature, RequestFuzzer::echo));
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

    /** Returns the server's error, or an empty text for success. */
    static String refusalOf(byte[] input) {
        resetRegions();
        Thread caller = Thread.currentThread();
        // The server gives a client a typed error even for an untyped one, but it logs that.
        LOG.setFilter(logged -> {
            if (caller.equals(Thread.currentThread()) && logged.getThrown() != null) {
                throw new AssertionError("The server caught an untyped error", logged.getThrown());
            }
            return true;
        });
        try {
            return input.length == 0 ? "" : send(input[0], Arrays.copyOfRange(input, 1, input.length));
        } catch (TritonException e) {
            return e.getMessage();
        } finally {
            LOG.setFilter(null);
        }
    }

    private static long bytesAllocatedBy(byte[] input) {
        long before = THREADS.getCurrentThreadAllocatedBytes();
        refusalOf(input);
        return THREADS.getCurrentThreadAllocatedBytes() - before;
    }

    private static String send(byte kind, byte[] bytes) {
        if (kind == CONNECTION) {
            return connect(bytes);
        }
        if (kind < 0 || kind >= Rpc.values().length) {
            return sendHttp(bytes);
        }
        Rpc.values()[kind].answer(bytes, RequestFuzzer::answer);
        return "";
    }

    private static String connect(byte[] sent) {
        MemorySocket socket = new MemorySocket(sent);
        new HttpSession(socket, RequestFuzzer::answer, null, MAX_BODY_BYTES, () -> false).run();
        String replies = socket.replies();
        return replies.contains("{\"error\"") || !replies.contains("HTTP/1.1 200") ? "replied: " + replies : "";
    }

    private static String sendHttp(byte[] text) {
        String[] lines = new String(text, ISO_8859_1).split("\n", 4);
        if (lines.length < 4) {
            return "too few lines";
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
        RegionStatus only = new RegionStatus("r", MemoryKind.SYSTEM, key(), 0, 0, segment.size());
        if (!service.answer(new Call.Status(MemoryKind.SYSTEM, "")).regions().equals(List.of(only))) {
            service.answer(new Call.Unregister(MemoryKind.SYSTEM, ""));
            service.answer(new Call.RegisterSystem(only.name(), only.key(), 0, only.byteSize()));
        }
        segment.copyFrom(new byte[(int) segment.size()]);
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
