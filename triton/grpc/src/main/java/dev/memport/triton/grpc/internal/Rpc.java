package dev.memport.triton.grpc.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.grpc.internal.proto.Messages.CudaRegisterRequest;
import dev.memport.triton.grpc.internal.proto.Messages.InferRequest;
import dev.memport.triton.grpc.internal.proto.Messages.Subject;
import dev.memport.triton.grpc.internal.proto.Messages.SystemRegion;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Service;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;

/** The service's methods and their requests. Messages cross gRPC as bytes, so that a bad one gets a typed error. */
public enum Rpc {
    SERVER_LIVE("ServerLive"),
    SERVER_READY("ServerReady"),
    SERVER_METADATA("ServerMetadata"),
    MODEL_READY("ModelReady"),
    MODEL_METADATA("ModelMetadata"),
    MODEL_CONFIG("ModelConfig"),
    MODEL_INFER("ModelInfer"),
    SYSTEM_STATUS("SystemSharedMemoryStatus"),
    SYSTEM_REGISTER("SystemSharedMemoryRegister"),
    SYSTEM_UNREGISTER("SystemSharedMemoryUnregister"),
    CUDA_STATUS("CudaSharedMemoryStatus"),
    CUDA_REGISTER("CudaSharedMemoryRegister"),
    CUDA_UNREGISTER("CudaSharedMemoryUnregister");

    static final String SERVICE = "inference.GRPCInferenceService";

    /** With no fixed window, gRPC tunes it by pings, which wake both sides between calls. */
    static final int WINDOW_BYTES = 8 << 20;

    @SuppressWarnings("ImmutableEnumChecker") // A MethodDescriptor is immutable.
    private final MethodDescriptor<byte[], byte[]> descriptor;

    Rpc(String name) {
        descriptor = MethodDescriptor.newBuilder(new Bytes(), new Bytes())
                .setType(MethodDescriptor.MethodType.UNARY)
                .setFullMethodName(MethodDescriptor.generateFullMethodName(SERVICE, name))
                .build();
    }

    /** A call as a method and its message. */
    public record Request(Rpc method, Message message) {
        public static Request of(Call<?> call) {
            return switch (call) {
                case Call.ServerLive _ -> about(SERVER_LIVE, "", "");
                case Call.ServerReady _ -> about(SERVER_READY, "", "");
                case Call.DescribeServer _ -> about(SERVER_METADATA, "", "");
                case Call.ModelReady(String model, String version) -> about(MODEL_READY, model, version);
                case Call.DescribeModel(String model, String version) -> about(MODEL_METADATA, model, version);
                case Call.ReadConfig(String model, String version) -> about(MODEL_CONFIG, model, version);
                case Call.Status(MemoryKind kind, String name) ->
                    about(kind == MemoryKind.CUDA ? CUDA_STATUS : SYSTEM_STATUS, name, "");
                case Call.Unregister(MemoryKind kind, String name) ->
                    about(kind == MemoryKind.CUDA ? CUDA_UNREGISTER : SYSTEM_UNREGISTER, name, "");
                case Call.RegisterSystem(String name, String key, long offset, long size) ->
                    new Request(SYSTEM_REGISTER, Replies.systemRegion(name, key, offset, size));
                case Call.RegisterCuda(String name, ByteBuffer handle, long deviceId, long size) ->
                    new Request(
                            CUDA_REGISTER,
                            CudaRegisterRequest.newBuilder()
                                    .setName(name)
                                    .setRawHandle(ByteString.copyFrom(handle.slice()))
                                    .setDeviceId(deviceId)
                                    .setByteSize(size)
                                    .build());
                case Call.Infer infer -> new Request(MODEL_INFER, InferMessages.write(infer));
                case Call.InferRaw _ -> throw new IllegalArgumentException("Only HTTP has raw requests");
            };
        }

        private static Request about(Rpc method, String name, String version) {
            return new Request(
                    method,
                    Subject.newBuilder().setName(name).setVersion(version).build());
        }
    }

    /** Has {@code service} answer a message, or throws {@link dev.memport.triton.TritonException}. */
    public byte[] answer(byte[] message, Service service) {
        Call<?> call = read(message);
        return Replies.write(call, service.answer(call));
    }

    MethodDescriptor<byte[], byte[]> descriptor() {
        return descriptor;
    }

    /** Leaves a request unread, since an error in decompressing it here would reach the client as UNKNOWN. */
    MethodDescriptor<InputStream, byte[]> serverDescriptor() {
        return descriptor.toBuilder(new Unread(), new Bytes()).build();
    }

    static byte[] readAll(InputStream message) throws IOException {
        if (!(message instanceof KnownLength)) {
            return message.readAllBytes();
        }
        byte[] bytes = new byte[message.available()];
        message.readNBytes(bytes, 0, bytes.length);
        return bytes;
    }

    private Call<?> read(byte[] message) {
        return switch (this) {
            case MODEL_INFER -> InferMessages.read(Protobuf.parse(InferRequest.getDefaultInstance(), message));
            case SYSTEM_REGISTER -> {
                SystemRegion region = Protobuf.parse(SystemRegion.getDefaultInstance(), message);
                yield new Call.RegisterSystem(
                        region.getName(), region.getKey(), region.getOffset(), region.getByteSize());
            }
            case CUDA_REGISTER -> {
                CudaRegisterRequest region = Protobuf.parse(CudaRegisterRequest.getDefaultInstance(), message);
                ByteBuffer handle = ByteBuffer.wrap(region.getRawHandle().toByteArray());
                yield new Call.RegisterCuda(region.getName(), handle, region.getDeviceId(), region.getByteSize());
            }
            default -> about(Protobuf.parse(Subject.getDefaultInstance(), message));
        };
    }

    private Call<?> about(Subject subject) {
        return switch (this) {
            case SERVER_LIVE -> new Call.ServerLive();
            case SERVER_READY -> new Call.ServerReady();
            case MODEL_READY -> new Call.ModelReady(subject.getName(), subject.getVersion());
            case MODEL_METADATA -> new Call.DescribeModel(subject.getName(), subject.getVersion());
            case MODEL_CONFIG -> new Call.ReadConfig(subject.getName(), subject.getVersion());
            case SYSTEM_STATUS -> new Call.Status(MemoryKind.SYSTEM, subject.getName());
            case CUDA_STATUS -> new Call.Status(MemoryKind.CUDA, subject.getName());
            case SYSTEM_UNREGISTER -> new Call.Unregister(MemoryKind.SYSTEM, subject.getName());
            case CUDA_UNREGISTER -> new Call.Unregister(MemoryKind.CUDA, subject.getName());
            default -> new Call.DescribeServer();
        };
    }

    /** Spares gRPC a staging buffer for each message. */
    private static final class Outgoing extends ByteArrayInputStream implements Drainable, KnownLength {
        Outgoing(byte[] message) {
            super(message);
        }

        @Override
        public int drainTo(OutputStream target) throws IOException {
            int length = count - pos;
            target.write(buf, pos, length);
            pos = count;
            return length;
        }
    }

    private static final class Unread implements MethodDescriptor.Marshaller<InputStream> {
        @Override
        public InputStream stream(InputStream message) {
            return message;
        }

        @Override
        public InputStream parse(InputStream message) {
            return message;
        }
    }

    private static final class Bytes implements MethodDescriptor.Marshaller<byte[]> {
        @Override
        public InputStream stream(byte[] message) {
            return new Outgoing(message);
        }

        @Override
        public byte[] parse(InputStream stream) {
            try {
                return readAll(stream);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
