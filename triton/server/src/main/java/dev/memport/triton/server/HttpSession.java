package dev.memport.triton.server;

import dev.memport.triton.TritonException;
import dev.memport.triton.internal.http.Body;
import dev.memport.triton.internal.http.Reply;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Service;
import java.io.ByteArrayInputStream;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.lang.System.Logger.Level;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.Locale;
import java.util.function.BooleanSupplier;
import java.util.zip.GZIPInputStream;
import java.util.zip.InflaterInputStream;
import javax.net.ssl.SSLContext;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpHeaders;
import org.apache.hc.core5.http.HttpStatus;
import org.apache.hc.core5.http.HttpVersion;
import org.apache.hc.core5.http.MalformedChunkCodingException;
import org.apache.hc.core5.http.MessageConstraintException;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.http.impl.io.DefaultBHttpServerConnection;
import org.apache.hc.core5.http.io.entity.EntityTemplate;
import org.apache.hc.core5.http.message.BasicClassicHttpResponse;
import org.jspecify.annotations.Nullable;

/** One HTTP connection, from its first request to its close. */
final class HttpSession {
    private static final System.Logger LOG = System.getLogger("dev.memport.triton");
    private static final Duration SILENCE = Duration.ofMinutes(10);
    private static final Duration LINGER = Duration.ofSeconds(5);
    private static final int FIRST_GUESS = 4 << 10;
    private static final Http1Config LIMITS = Http1Config.custom()
            .setMaxLineLength(16 << 10)
            .setMaxHeaderCount(100)
            .build();

    private final Socket socket;
    private final Service service;
    private final @Nullable SSLContext tls;
    private final int maxBodyBytes;
    private final DefaultBHttpServerConnection connection = new DefaultBHttpServerConnection("http", LIMITS);
    private final BooleanSupplier othersWait;
    private long idleSince = System.nanoTime();
    private boolean busy;
    private boolean stopping;

    HttpSession(
            Socket socket, Service service, @Nullable SSLContext tls, int maxBodyBytes, BooleanSupplier othersWait) {
        this.socket = socket;
        this.service = service;
        this.tls = tls;
        this.maxBodyBytes = maxBodyBytes;
        this.othersWait = othersWait;
    }

    void run() {
        try (socket) {
            socket.setTcpNoDelay(true);
            socket.setSoTimeout((int) SILENCE.toMillis());
            connection.bind(tls == null ? socket : tls.getSocketFactory().createSocket(socket, null, true));
            try {
                serve();
            } catch (HttpException | MessageConstraintException | MalformedChunkCodingException e) {
                refuse(Errors.invalid("malformed HTTP request: " + Errors.quote(String.valueOf(e.getMessage()))));
            } catch (TritonException e) {
                refuse(e);
            } catch (RuntimeException | OutOfMemoryError e) {
                refuse(Errors.unexpected("the server", e));
            }
        } catch (IOException | HttpException e) {
            LOG.log(Level.DEBUG, "An HTTP connection ended", e);
        }
    }

    synchronized boolean hasBeenIdleFor(Duration time) {
        return !busy && !stopping && System.nanoTime() - idleSince >= time.toNanos();
    }

    /** Closes the connection, but not before the request in hand has its reply. */
    synchronized void stop() {
        stopping = true;
        if (!busy) {
            abort();
        }
    }

    void abort() {
        closeQuietly(socket);
    }

    static void closeQuietly(Closeable socket) {
        try {
            socket.close();
        } catch (IOException e) {
            LOG.log(Level.DEBUG, "Cannot close a socket", e);
        }
    }

    private void serve() throws IOException, HttpException {
        boolean more = true;
        while (more) {
            ClassicHttpRequest request = readHead();
            if (request == null || !setBusy(true)) {
                return;
            }
            Body body = Body.split(readBody(request), header(request, Body.JSON_LENGTH));
            Reply reply = Reply.to(new Request(request.getMethod(), String.valueOf(request.getPath()), body), service);
            more = HttpVersion.HTTP_1_1.equals(request.getVersion())
                    && !"close".equalsIgnoreCase(header(request, HttpHeaders.CONNECTION))
                    && !request.getMethod().equals("HEAD")
                    && mayStay();
            send(reply, more);
            more &= setBusy(false);
            // A model may have left it set.
            Thread.interrupted();
        }
    }

    private @Nullable ClassicHttpRequest readHead() throws IOException, HttpException {
        try {
            return connection.receiveRequestHeader();
        } catch (IllegalArgumentException portOrVersionOutOfRange) {
            throw new HttpException(portOrVersionOutOfRange.getMessage(), portOrVersionOutOfRange);
        }
    }

    /** Saying so in a reply is the only way to end a connection that cannot lose the client's next request. */
    private synchronized boolean mayStay() {
        return !stopping && !othersWait.getAsBoolean();
    }

    /** Returns whether to go on. */
    private synchronized boolean setBusy(boolean now) {
        busy = now;
        idleSince = System.nanoTime();
        return !stopping;
    }

    private byte[] readBody(ClassicHttpRequest request) throws IOException, HttpException {
        connection.receiveRequestEntity(request);
        HttpEntity entity = request.getEntity();
        if (entity == null) {
            return new byte[0];
        }
        if (entity.getContentLength() > maxBodyBytes) {
            throw tooLarge();
        }
        if ("100-continue".equalsIgnoreCase(header(request, HttpHeaders.EXPECT))) {
            connection.sendResponseHeader(new BasicClassicHttpResponse(HttpStatus.SC_CONTINUE));
            connection.flush();
        }
        byte[] body = readAll(entity.getContent(), entity.getContentLength());
        String coding = header(request, HttpHeaders.CONTENT_ENCODING);
        return coding == null ? body : decode(body, coding);
    }

    private byte[] decode(byte[] body, String coding) throws IOException {
        InputStream coded = new ByteArrayInputStream(body);
        try (InputStream plain = switch (coding.toLowerCase(Locale.ROOT)) {
            case "identity" -> coded;
            case "gzip" -> new GZIPInputStream(coded);
            case "deflate" -> new InflaterInputStream(coded);
            default ->
                throw Errors.invalid("unknown Content-Encoding " + Errors.quote(coding) + "; use gzip or deflate");
        }) {
            return readAll(plain, -1);
        } catch (IOException e) {
            throw Errors.invalid("the body is not in its Content-Encoding: " + e.getMessage());
        }
    }

    /** Grows with what arrives, so a length that a client only claims costs little. */
    private byte[] readAll(InputStream in, long declared) throws IOException {
        long most = declared >= 0 ? declared : maxBodyBytes;
        byte[] body = new byte[(int) Math.min(most, declared >= 0 ? Body.CHUNK : FIRST_GUESS)];
        int size = 0;
        while (size < most) {
            if (size == body.length) {
                // A round tensor behind its JSON is just past a step, and would be copied once more.
                body = Arrays.copyOf(body, (int) (most <= 9L * size ? most : 8L * size));
            }
            int count = in.read(body, size, Math.min(Body.CHUNK, body.length - size));
            if (count < 0) {
                return Arrays.copyOf(body, size);
            }
            size += count;
        }
        if (in.read() >= 0) {
            throw tooLarge();
        }
        return body;
    }

    private void send(Reply reply, boolean keepAlive) throws IOException, HttpException {
        Body body = reply.body();
        ClassicHttpResponse response = new BasicClassicHttpResponse(reply.status());
        response.addHeader(HttpHeaders.CONTENT_TYPE, body.contentType());
        response.addHeader(HttpHeaders.CONTENT_LENGTH, body.length());
        if (!body.tensors().isEmpty()) {
            response.addHeader(Body.JSON_LENGTH, body.json().remaining());
        }
        if (!keepAlive) {
            response.addHeader(HttpHeaders.CONNECTION, "close");
        }
        response.setEntity(new EntityTemplate(body.length(), null, null, body::writeTo));
        connection.sendResponseHeader(response);
        connection.sendResponseEntity(response);
        connection.flush();
    }

    /** Closing with input unread would reset the connection, and the client might never see the reason. */
    private void refuse(TritonException why) throws IOException, HttpException {
        send(Reply.of(why), false);
        socket.shutdownOutput();
        socket.setSoTimeout((int) LINGER.toMillis());
        byte[] unwanted = new byte[Body.CHUNK];
        long start = System.nanoTime();
        boolean more = setBusy(false);
        while (more) {
            more = socket.getInputStream().read(unwanted) >= 0 && System.nanoTime() - start < LINGER.toNanos();
        }
    }

    private TritonException tooLarge() {
        return Errors.invalid("request JSON size with its tensors exceeds the maximum allowed input size of "
                + maxBodyBytes + " bytes; pass tensors in shared memory, or raise the server's maxBodyBytes");
    }

    private static @Nullable String header(ClassicHttpRequest request, String name) {
        Header header = request.getFirstHeader(name);
        return header == null ? null : header.getValue();
    }
}
