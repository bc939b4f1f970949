package dev.memport.triton.grpc.internal;

import dev.memport.triton.TritonException;
import dev.memport.triton.TritonException.Code;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Transport;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ConnectivityState;
import io.grpc.Context;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import java.net.ConnectException;
import java.net.URI;
import java.net.UnknownHostException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** The client's side of gRPC: one connection that carries every call. */
public final class GrpcTransport implements Transport {
    /** How a server sheds load. Any other UNAVAILABLE may be from a proxy that has given up on a running call. */
    private static final List<String> REFUSALS =
            List.of("Exceeds maximum queue size", "Request timeout expired", Errors.TOO_BUSY);

    /** Where Triton answers 403 over HTTP, over gRPC it says this with UNAVAILABLE. */
    private static final String RESTRICTED = "This protocol is restricted";

    private final URI server;
    private final NettyChannelBuilder builder;
    private ManagedChannel channel;
    private boolean closed;

    /** Opens transports. */
    public static final class Factory implements Transport.GrpcFactory {
        public Factory() {}

        @Override
        public Transport open(URI server, @Nullable SSLContext tls) {
            return new GrpcTransport(server, tls);
        }
    }

    private GrpcTransport(URI server, @Nullable SSLContext tls) {
        this.server = server;
        builder = NettyChannelBuilder.forAddress(server.getHost(), server.getPort())
                .directExecutor()
                .flowControlWindow(Rpc.WINDOW_BYTES)
                // This switches off a timer that every call would set and cancel.
                .idleTimeout(Long.MAX_VALUE, TimeUnit.DAYS)
                .disableRetry()
                .disableServiceConfigLookUp()
                .proxyDetector(address -> null)
                .maxInboundMessageSize(Integer.MAX_VALUE);
        if (tls == null) {
            builder.usePlaintext();
        } else {
            builder.sslContext(Tls.forHttp2(tls, true));
        }
        channel = builder.build();
    }

    @Override
    public <R> CompletableFuture<R> send(Call<R> call, Map<String, String> headers, long patienceNanos) {
        Rpc.Request request = Rpc.Request.of(call);
        byte[] message = request.message().toByteArray();
        Metadata metadata = new Metadata();
        headers.forEach((name, value) -> metadata.put(Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER), value));
        // A caller that is itself a gRPC handler must not pass on its deadline, which would end the call early.
        Context callers = Context.ROOT.attach();
        ClientCall<byte[], byte[]> rpc;
        try {
            rpc = channel().newCall(request.method().descriptor(), CallOptions.DEFAULT);
        } finally {
            Context.ROOT.detach(callers);
        }
        CompletableFuture<R> answer = new CompletableFuture<>() {
            @Override
            public boolean cancel(boolean interrupt) {
                boolean cancelled = super.cancel(interrupt);
                rpc.cancel("abandoned", null);
                return cancelled;
            }
        };
        rpc.start(new Listener<>(rpc, call, answer), metadata);
        rpc.sendMessage(message);
        rpc.halfClose();
        return answer;
    }

    @Override
    public synchronized void close() {
        closed = true;
        channel.shutdownNow();
    }

    /** After a failure gRPC refuses calls until it has backed off, though the server may be back already. */
    private synchronized ManagedChannel channel() {
        if (!closed && channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE) {
            channel.shutdown();
            channel = builder.build();
        }
        return channel;
    }

    private RuntimeException failure(Status status, Metadata trailers) {
        Throwable cause = status.getCause();
        String message = Objects.requireNonNullElse(
                status.getDescription(), status.getCode().name());
        if (cause != null) {
            TritonException failure = Errors.unreachable(server, cause);
            boolean neverSent = cause instanceof UnknownHostException
                    || cause.getCause() instanceof UnknownHostException
                    || cause instanceof SSLHandshakeException
                    || cause instanceof ConnectException;
            return neverSent ? failure : new Lost(failure);
        }
        return switch (status.getCode()) {
            case INVALID_ARGUMENT -> new TritonException(Code.INVALID_ARGUMENT, message);
            case ALREADY_EXISTS -> new TritonException(Code.ALREADY_EXISTS, message);
            case NOT_FOUND -> new TritonException(Code.NOT_FOUND, message);
            case UNIMPLEMENTED -> new TritonException(Code.UNIMPLEMENTED, message);
            case PERMISSION_DENIED, UNAUTHENTICATED -> new TritonException(Code.PERMISSION_DENIED, message);
            // Without trailers, gRPC made this status up for a stream that broke.
            case INTERNAL -> trailers.keys().isEmpty() ? new Lost(Errors.internal(message)) : Errors.internal(message);
            case UNAVAILABLE -> {
                if (message.startsWith(RESTRICTED)) {
                    yield new TritonException(Code.PERMISSION_DENIED, message);
                }
                TritonException failure = new TritonException(Code.UNAVAILABLE, message);
                yield REFUSALS.stream().anyMatch(message::contains) ? failure : new Lost(failure);
            }
            case RESOURCE_EXHAUSTED -> {
                boolean tooLarge = message.contains("exceeds maximum size") || message.contains("larger than max");
                yield new Lost(new TritonException(tooLarge ? Code.INVALID_ARGUMENT : Code.UNAVAILABLE, message));
            }
            case DEADLINE_EXCEEDED -> new Lost(new TritonException(Code.DEADLINE_EXCEEDED, message));
            default -> new Lost(Errors.internal(message));
        };
    }

    private final class Listener<R> extends ClientCall.Listener<byte[]> {
        private final ClientCall<?, ?> rpc;
        private final Call<R> call;
        private final CompletableFuture<R> answer;
        private byte[] reply = new byte[0];

        Listener(ClientCall<?, ?> rpc, Call<R> call, CompletableFuture<R> answer) {
            this.rpc = rpc;
            this.call = call;
            this.answer = answer;
        }

        /** Asking from the caller's thread would wake the network's a second time. */
        @Override
        public void onHeaders(Metadata headers) {
            rpc.request(2);
        }

        @Override
        public void onMessage(byte[] message) {
            reply = message;
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            try {
                if (!status.isOk()) {
                    throw failure(status, trailers);
                }
                answer.complete(Replies.read(call, reply));
            } catch (RuntimeException | OutOfMemoryError e) {
                answer.completeExceptionally(e);
            }
        }
    }
}
