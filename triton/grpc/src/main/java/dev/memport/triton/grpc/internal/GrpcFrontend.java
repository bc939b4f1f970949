package dev.memport.triton.grpc.internal;

import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Frontend;
import dev.memport.triton.internal.wire.Service;
import io.grpc.DecompressorRegistry;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.ServerCall;
import io.grpc.ServerServiceDefinition;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** The server's side of gRPC. A call leaves the network's threads once, when its message is whole. */
public final class GrpcFrontend implements Frontend {
    private static final int MAX_ERROR_LENGTH = 800;
    private static final Status NO_MESSAGE = Status.INVALID_ARGUMENT.withDescription("the call has no message");

    private final Service service;
    private final int maxRequests;
    private final Workers workers;
    private final Server server;

    public GrpcFrontend(
            Service service, InetSocketAddress address, @Nullable SSLContext tls, int maxBodyBytes, int maxRequests)
            throws IOException {
        this.service = service;
        this.maxRequests = maxRequests;
        workers = new Workers(maxRequests);
        ServerServiceDefinition.Builder methods = ServerServiceDefinition.builder(Rpc.SERVICE);
        for (Rpc rpc : Rpc.values()) {
            methods.addMethod(rpc.serverDescriptor(), (call, headers) -> new Listener(rpc, call));
        }
        NettyServerBuilder builder = NettyServerBuilder.forAddress(address)
                .directExecutor()
                .flowControlWindow(Rpc.WINDOW_BYTES)
                .decompressorRegistry(DecompressorRegistry.getDefaultInstance().with(new Deflate(), true))
                .maxInboundMessageSize(maxBodyBytes)
                .maxConcurrentCallsPerConnection(maxRequests)
                .addService(methods.build());
        if (tls != null) {
            builder.sslContext(Tls.forHttp2(tls, false));
        }
        server = builder.build().start();
    }

    @Override
    public int port() {
        return server.getPort();
    }

    @Override
    public void stopAccepting() {
        server.shutdown();
    }

    @Override
    public void drain(Duration timeout) throws InterruptedException {
        long start = System.nanoTime();
        server.awaitTermination(timeout.toNanos(), TimeUnit.NANOSECONDS);
        // A model goes on after its client has hung up.
        workers.drain(timeout.minusNanos(System.nanoTime() - start));
    }

    @Override
    public void close() {
        server.shutdownNow();
        workers.abort();
    }

    private static Status status(TritonException failure) {
        String message = failure.getMessage();
        Status.Code code = switch (failure.code()) {
            // HTTP has no such codes, and to a gRPC client they mean that the model may still be running.
            case CANCELLED, DEADLINE_EXCEEDED -> Status.Code.INTERNAL;
            default -> Status.Code.valueOf(failure.code().name());
        };
        // Trailers are limited to 8 KiB, and a character can take nine bytes there.
        return Status.fromCode(code)
                .withDescription(message.substring(0, Math.min(message.length(), MAX_ERROR_LENGTH)));
    }

    private final class Listener extends ServerCall.Listener<InputStream> {
        private final Rpc rpc;
        private final ServerCall<InputStream, byte[]> call;
        private byte @Nullable [] request;
        private Status whyNoRequest = NO_MESSAGE;

        Listener(Rpc rpc, ServerCall<InputStream, byte[]> call) {
            this.rpc = rpc;
            this.call = call;
            // gRPC cancels a call that has a second message, but only once that is asked for.
            call.request(2);
        }

        @Override
        public void onMessage(InputStream message) {
            try {
                request = Rpc.readAll(message);
            } catch (IOException e) {
                whyNoRequest = status(Errors.invalid("the message is not in its grpc-encoding: " + e.getMessage()));
            } catch (StatusRuntimeException inflatesPastTheLimit) {
                whyNoRequest = inflatesPastTheLimit.getStatus();
            }
        }

        @Override
        public void onHalfClose() {
            byte[] message = request;
            if (message == null) {
                call.close(whyNoRequest, new Metadata());
            } else if (!workers.offer(() -> answer(message))) {
                call.close(status(Errors.tooBusy(maxRequests)), new Metadata());
            }
        }

        private void answer(byte[] message) {
            if (call.isCancelled()) {
                return;
            }
            Status outcome = Status.OK;
            try {
                byte[] reply = rpc.answer(message, service);
                call.sendHeaders(new Metadata());
                call.sendMessage(reply);
            } catch (TritonException e) {
                outcome = status(e);
            } catch (RuntimeException | Error e) {
                outcome = status(Errors.unexpected("the server", e));
            }
            call.close(outcome, new Metadata());
        }
    }
}
