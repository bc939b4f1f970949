package dev.memport.triton.internal.wire;

import dev.memport.triton.TritonException;
import java.net.URI;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/** Carries calls to one server. It never repeats a call, and never ends one by itself. Thread-safe. */
public interface Transport extends AutoCloseable {
    /**
     * Starts a call. The future fails with {@link TritonException} if the server is done with the call or never got
     * it, and with {@link Lost} if that is unknown. Cancelling the future abandons the call.
     *
     * @param patienceNanos how long this thread may be kept, if that saves handing the call to another
     */
    <R> CompletableFuture<R> send(Call<R> call, Map<String, String> headers, long patienceNanos);

    /** Drops every connection; open calls are {@link Lost}. */
    @Override
    void close();

    /** The server may still be working on a call whose answer will never come. */
    final class Lost extends RuntimeException {
        private static final long serialVersionUID = 1;

        private final TritonException reason;

        public Lost(TritonException reason) {
            super(reason);
            this.reason = reason;
        }

        public TritonException reason() {
            return reason;
        }
    }

    /** Found by {@link java.util.ServiceLoader}, so that only those who want gRPC need its libraries. */
    interface GrpcFactory {
        Transport open(URI server, @Nullable SSLContext tls);
    }
}
