package dev.memport.triton.server;

import static dev.memport.triton.server.RequestFuzzer.MODELS;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import dev.memport.TensorType;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionRange;
import dev.memport.triton.grpc.internal.Rpc;
import dev.memport.triton.grpc.internal.proto.Messages.Contents;
import dev.memport.triton.grpc.internal.proto.Messages.InferRequest;
import dev.memport.triton.grpc.internal.proto.Messages.InferTensor;
import dev.memport.triton.internal.http.Body;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.zip.DeflaterOutputStream;

/** Requests of every kind, as {@link RequestFuzzer} takes them. */
final class RequestSeeds {
    private RequestSeeds() {}

    static List<byte[]> valid() throws IOException {
        List<byte[]> seeds = overBoth(calls());
        seeds.add(typed("INT8", Contents.newBuilder().addInts(-1)));
        seeds.add(typed("UINT64", Contents.newBuilder().addUnsignedLongs(1)));
        seeds.add(typed("BYTES", Contents.newBuilder().addStrings(ByteString.copyFromUtf8("a"))));
        seeds.addAll(connections());
        return seeds;
    }

    /** Numbers whose sums and products overflow. Mutation seldom makes them, since they change a message's length. */
    static List<byte[]> extreme() throws IOException {
        List<Call<?>> calls = new ArrayList<>();
        Output copied = new Output("X", null, false);
        for (long huge : List.of(1L << 31, 1L << 62, Long.MAX_VALUE, Long.MIN_VALUE, -1L)) {
            calls.add(new Call.RegisterSystem("s", RequestFuzzer.OWN_KEY, huge, huge));
            for (String model : List.of("FP32", "BYTES")) {
                RegionRange range = new RegionRange("r", 1, huge);
                calls.add(infer(
                        model, new Tensor("X", model, List.of(4L, huge), null, ByteBuffer.allocate(4), false), copied));
                calls.add(infer(model, new Tensor("X", model, List.of(1L, 1L), range, null, false), copied));
            }
        }
        return overBoth(calls);
    }

    private static List<byte[]> overBoth(List<Call<?>> calls) throws IOException {
        List<byte[]> seeds = new ArrayList<>();
        for (Call<?> call : calls) {
            seeds.add(overHttp(Request.of(call)));
            if (!(call instanceof Call.InferRaw)) {
                Rpc.Request request = Rpc.Request.of(call);
                seeds.add(overGrpc(request.method(), request.message()));
            }
        }
        return seeds;
    }

    private static List<Call<?>> calls() {
        List<Call<?>> calls = new ArrayList<>(List.of(
                new Call.DescribeServer(),
                new Call.ReadConfig("FP32", "1"),
                new Call.Status(MemoryKind.SYSTEM, "r"),
                new Call.Unregister(MemoryKind.SYSTEM, ""),
                new Call.RegisterSystem("s", RequestFuzzer.OWN_KEY, 0, 64),
                new Call.RegisterCuda("c", ByteBuffer.allocate(64), 0, 64)));
        for (String model : MODELS) {
            TensorType type = TensorType.of(Tensors.elementType(model), 1, 2);
            ByteBuffer zeros = ByteBuffer.allocate((int) type.byteSize());
            RegionRange range = new RegionRange("r", 64, type.byteSize());
            boolean json = !model.equals("FP16");
            calls.add(new Call.InferRaw(model, "", zeros));
            calls.add(infer(model, Tensor.shared("X", type, range), new Output("X", range, false)));
            calls.add(infer(model, Tensor.inline("X", type, zeros, false), new Output("X", null, json)));
            calls.add(infer(model, Tensor.inline("X", type, zeros, json), new Output("X", null, false)));
        }
        return calls;
    }

    private static Call<?> infer(String model, Tensor input, Output output) {
        return new Call.Infer(model, "", "id", Map.of("p", 1L), List.of(input), List.of(output), false);
    }

    private static byte[] overHttp(Request request) throws IOException {
        Body body = request.body();
        String length =
                body.tensors().isEmpty() ? "" : String.valueOf(body.json().remaining());
        ByteArrayOutputStream seed = new ByteArrayOutputStream();
        seed.writeBytes(("H" + request.method() + "\n" + request.path() + "\n" + length + "\n").getBytes(ISO_8859_1));
        body.writeTo(seed);
        return seed.toByteArray();
    }

    private static byte[] overGrpc(Rpc method, Message message) {
        return ByteBuffer.allocate(1 + message.getSerializedSize())
                .put((byte) method.ordinal())
                .put(message.toByteArray())
                .array();
    }

    private static byte[] typed(String model, Contents.Builder element) {
        InferTensor.Builder input = InferTensor.newBuilder()
                .setName("X")
                .setDatatype(model)
                .addShape(1)
                .addShape(1)
                .setContents(element);
        return overGrpc(
                Rpc.MODEL_INFER,
                InferRequest.newBuilder().setModelName(model).addInputs(input).build());
    }

    private static List<byte[]> connections() throws IOException {
        ByteArrayOutputStream packed = new ByteArrayOutputStream();
        try (OutputStream out = new DeflaterOutputStream(packed)) {
            out.write(new byte[4]);
        }
        String raw = "POST /v2/models/INT8/infer HTTP/1.1\r\n" + Body.JSON_LENGTH + ": 0\r\n";
        return List.of(
                connection("GET http://localhost:8000/v2?a=b HTTP/1.1\r\n\r\nGET /v2/health/live HTTP/1.0\r\n\r\n"),
                connection(raw + "Connection: close\r\nContent-Length: 2\r\n\r\nab"),
                connection(raw + "Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n"),
                connection(raw + "Content-Encoding: deflate\r\nContent-Length: " + packed.size() + "\r\n\r\n"
                        + packed.toString(ISO_8859_1)));
    }

    static byte[] connection(String sent) {
        return (RequestFuzzer.CONNECTION + sent).getBytes(ISO_8859_1);
    }
}
