package dev.memport.triton.tests;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.memport.triton.grpc.internal.proto.Messages.Contents;
import dev.memport.triton.grpc.internal.proto.Messages.InferRequest;
import dev.memport.triton.grpc.internal.proto.Messages.InferTensor;
import dev.memport.triton.grpc.internal.proto.Messages.Subject;
import dev.memport.triton.internal.wire.Tensors;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Compressor;
import io.grpc.CompressorRegistry;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.concurrent.CompletableFuture;
import java.util.function.UnaryOperator;
import java.util.zip.DeflaterOutputStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** Calls that our client never makes. */
class RawGrpcTest {
    private static final byte[] IDENTITY =
            Subject.newBuilder().setName("identity").build().toByteArray();

    @AutoClose
    private static final Server SERVER = new OurServer(builder -> builder.maxBodyBytes(1 << 20));

    @Test
    void takesDeflateUpToTheLimit() throws Exception {
        assertThat(call("ModelMetadata", DeflaterOutputStream::new, IDENTITY)).startsWith("OK");
        assertThat(call("ModelMetadata", DeflaterOutputStream::new, new byte[2 << 20]))
                .contains("RESOURCE_EXHAUSTED", "exceeds maximum size 1048576");
    }

    @Test
    void refusesAMessageThatIsNotInItsEncoding() throws Exception {
        assertThat(call("ModelMetadata", plain -> plain, IDENTITY))
                .contains("INVALID_ARGUMENT", "not in its grpc-encoding");
    }

    @Test
    void refusesAnyNumberOfMessagesButOne() throws Exception {
        assertThat(call("ModelMetadata", DeflaterOutputStream::new)).contains("INVALID_ARGUMENT", "no message");
        assertThat(call("ModelMetadata", DeflaterOutputStream::new, IDENTITY, IDENTITY))
                .startsWith("CANCELLED");
    }

    @Test
    void namesAnInputWhoseStringsEndTooSoon() throws Exception {
        InferRequest.Builder request = InferRequest.newBuilder().setModelName("echo");
        OurServer.ECHOED.stream()
                .map(Tensors::datatype)
                .forEach(type -> request.addInputs(InferTensor.newBuilder()
                        .setName("INPUT_" + type)
                        .setDatatype(type)
                        .addShape(type.equals("BYTES") ? 2 : 0)
                        .setContents(Contents.getDefaultInstance())));
        Contents.Builder strings =
                request.getInputsBuilderList().getLast().getContentsBuilder().addStrings(ByteString.copyFromUtf8("a"));
        assertThat(call("ModelInfer", DeflaterOutputStream::new, request.build().toByteArray()))
                .contains("INVALID_ARGUMENT", "incomplete string data for tensor 'INPUT_BYTES'");
        strings.addStrings(ByteString.EMPTY);
        assertThat(call("ModelInfer", DeflaterOutputStream::new, request.build().toByteArray()))
                .startsWith("OK");
    }

    /** Says that the messages are deflated, whatever {@code coding} does, and returns the call's status. */
    private static String call(String method, UnaryOperator<OutputStream> coding, byte[]... messages) throws Exception {
        CompressorRegistry codings = CompressorRegistry.newEmptyInstance();
        codings.register(new Deflate(coding));
        ManagedChannel channel = NettyChannelBuilder.forAddress("127.0.0.1", SERVER.grpcPort())
                .usePlaintext()
                .proxyDetector(address -> null)
                .compressorRegistry(codings)
                .build();
        try {
            ClientCall<InputStream, InputStream> call = channel.newCall(
                    MethodDescriptor.newBuilder(new Unparsed(), new Unparsed())
                            .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                            .setFullMethodName("inference.GRPCInferenceService/" + method)
                            .build(),
                    CallOptions.DEFAULT.withCompression("deflate"));
            CompletableFuture<String> outcome = new CompletableFuture<>();
            call.start(
                    new ClientCall.Listener<>() {
                        @Override
                        public void onClose(Status status, Metadata trailers) {
                            outcome.complete(status.getCode() + " " + status.getDescription());
                        }
                    },
                    new Metadata());
            call.request(1);
            for (byte[] message : messages) {
                call.sendMessage(new ByteArrayInputStream(message));
            }
            call.halfClose();
            return outcome.get();
        } finally {
            channel.shutdownNow();
        }
    }

    private record Deflate(UnaryOperator<OutputStream> coding) implements Compressor {
        @Override
        public String getMessageEncoding() {
            return "deflate";
        }

        @Override
        public OutputStream compress(OutputStream out) {
            return coding.apply(out);
        }
    }

    private static final class Unparsed implements MethodDescriptor.Marshaller<InputStream> {
        @Override
        public InputStream stream(InputStream message) {
            return message;
        }

        @Override
        public InputStream parse(InputStream message) {
            return message;
        }
    }
}
