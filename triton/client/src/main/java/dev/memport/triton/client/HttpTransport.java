package dev.memport.triton.client;

import dev.memport.triton.internal.http.Reply;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Transport;
import java.io.IOException;
import java.net.URI;
import java.util.Deque;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedDeque;
import javax.net.ssl.SSLContext;
import org.apache.hc.core5.http.HttpException;
import org.jspecify.annotations.Nullable;

/** The client's side of HTTP: a connection for each open call, kept for the next. */
final class HttpTransport implements Transport {
    /** A request of this size fits in a socket's buffer, so writing it cannot outlast a deadline. */
    private static final int SMALL_REQUEST = 8 << 10;

    private static final int MAX_IDLE = 64;

    private final URI server;
    private final @Nullable SSLContext tls;
    private final Set<HttpConnection> open = ConcurrentHashMap.newKeySet();
    private final Deque<HttpConnection> idle = new ConcurrentLinkedDeque<>();
    private volatile boolean closed;

    HttpTransport(URI server, @Nullable SSLContext tls) {
        this.server = server;
        this.tls = tls;
    }

    @Override
    public <R> CompletableFuture<R> send(Call<R> call, Map<String, String> headers, long patienceNanos) {
        Exchange<R> exchange = new Exchange<>(call, headers);
        if (patienceNanos > 0 && exchange.isQuick()) {
            exchange.runHere(patienceNanos);
        } else {
            exchange.runElsewhere();
        }
        return exchange;
    }

    @Override
    public void close() {
        closed = true;
        open.forEach(this::discard);
    }

    private HttpConnection take() {
        for (HttpConnection kept = idle.poll(); kept != null; kept = idle.poll()) {
            if (kept.isUsable()) {
                return kept;
            }
            discard(kept);
        }
        HttpConnection fresh = new HttpConnection(server, tls);
        open.add(fresh);
        if (closed) {
            discard(fresh);
        }
        return fresh;
    }

    private void discard(HttpConnection connection) {
        open.remove(connection);
        connection.close();
    }

    private final class Exchange<R> extends CompletableFuture<R> {
        private final Call<R> call;
        private final Request request;
        private final Map<String, String> headers;
        private final HttpConnection connection;
        private boolean sent;
        private boolean recycled;

        Exchange(Call<R> call, Map<String, String> headers) {
            this.call = call;
            this.request = Request.of(call);
            this.headers = headers;
            connection = take();
        }

        /** Tells whether only the wait for the model can take long. */
        boolean isQuick() {
            return connection.isConnected()
                    && request.body().length() <= SMALL_REQUEST
                    && call instanceof Call.Infer infer
                    && !infer.outputs().isEmpty()
                    && infer.outputs().stream().allMatch(output -> output.range() != null);
        }

        void runHere(long patienceNanos) {
            try {
                write();
                if (connection.awaitReply(patienceNanos)) {
                    read();
                } else {
                    runElsewhere();
                }
            } catch (IOException | HttpException | RuntimeException | Error e) {
                fail(e);
            }
        }

        void runElsewhere() {
            Thread.ofVirtual().name("memport-triton-http").start(() -> {
                try {
                    if (!sent) {
                        connection.connect();
                        write();
                    }
                    connection.waitForever();
                    read();
                } catch (IOException | HttpException | RuntimeException | Error e) {
                    fail(e);
                }
            });
        }

        @Override
        public boolean cancel(boolean interrupt) {
            synchronized (this) {
                boolean cancelled = super.cancel(interrupt);
                if (cancelled && !recycled) {
                    discard(connection);
                }
                return cancelled;
            }
        }

        private void write() throws IOException, HttpException {
            sent = true;
            connection.write(request, headers);
        }

        private void read() throws IOException, HttpException {
            Reply reply = connection.read();
            synchronized (this) {
                recycled = !isCancelled() && connection.isConnected() && idle.size() < MAX_IDLE;
            }
            if (recycled) {
                idle.push(connection);
            } else {
                discard(connection);
            }
            try {
                complete(reply.answerTo(call));
            } catch (RuntimeException e) {
                completeExceptionally(e);
            }
        }

        private void fail(Throwable cause) {
            discard(connection);
            completeExceptionally(
                    sent ? new Lost(Errors.unreachable(server, cause)) : Errors.unreachable(server, cause));
        }
    }
}
