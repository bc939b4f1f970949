package dev.memport.triton.client;

import dev.memport.triton.internal.http.Body;
import dev.memport.triton.internal.http.Reply;
import dev.memport.triton.internal.http.Request;
import dev.memport.triton.internal.wire.Tensors;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpHeaders;
import org.apache.hc.core5.http.HttpStatus;
import org.apache.hc.core5.http.NoHttpResponseException;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.http.impl.io.DefaultBHttpClientConnection;
import org.apache.hc.core5.http.io.entity.EntityTemplate;
import org.apache.hc.core5.http.message.BasicClassicHttpRequest;
import org.apache.hc.core5.util.Timeout;
import org.jspecify.annotations.Nullable;

/** One HTTP/1.1 connection. One thread uses it at a time, but any may close it. */
final class HttpConnection {
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(30);
    private static final Http1Config LIMITS = Http1Config.custom()
            .setMaxLineLength(64 << 10)
            .setMaxHeaderCount(200)
            .build();

    private final URI server;
    private final @Nullable SSLContext tls;
    private final DefaultBHttpClientConnection http = new DefaultBHttpClientConnection(LIMITS);
    private final ByteBuffer probe = ByteBuffer.allocate(1);
    private volatile @Nullable SocketChannel channel;
    private boolean closed;

    HttpConnection(URI server, @Nullable SSLContext tls) {
        this.server = server;
        this.tls = tls;
    }

    boolean isConnected() {
        SocketChannel current = channel;
        return current != null && current.isConnected();
    }

    /** Tells whether the server has left an idle connection alone. A request sent down a dead one would be lost. */
    boolean isUsable() {
        SocketChannel current = channel;
        try {
            return current != null
                    && ((SocketChannel) current.configureBlocking(false)).read(probe) == 0
                    && current.configureBlocking(true).isOpen();
        } catch (IOException e) {
            return false;
        }
    }

    void connect() throws IOException {
        if (isConnected()) {
            return;
        }
        Socket socket = open().socket();
        socket.setTcpNoDelay(true);
        socket.setKeepAlive(true);
        socket.connect(new InetSocketAddress(server.getHost(), server.getPort()), (int) CONNECT_TIMEOUT.toMillis());
        http.bind(tls == null ? socket : secure(socket, tls));
    }

    void write(Request call, Map<String, String> headers) throws IOException, HttpException {
        Body body = call.body();
        ClassicHttpRequest request =
                new BasicClassicHttpRequest(call.method(), null, null, server.getRawPath() + call.path());
        request.addHeader(HttpHeaders.HOST, server.getRawAuthority());
        headers.forEach(request::addHeader);
        if (call.method().equals("POST")) {
            request.addHeader(HttpHeaders.CONTENT_TYPE, body.contentType());
            request.addHeader(HttpHeaders.CONTENT_LENGTH, body.length());
            if (!body.tensors().isEmpty()) {
                request.addHeader(Body.JSON_LENGTH, body.json().remaining());
            }
            request.setEntity(new EntityTemplate(body.length(), null, null, body::writeTo));
        }
        http.sendRequestHeader(request);
        http.sendRequestEntity(request);
        http.flush();
    }

    /** Waits for the first byte of the reply. {@link #read} then waits no longer than this for each further one. */
    boolean awaitReply(long nanos) throws IOException {
        Timeout timeout = Timeout.ofMilliseconds(Math.min(TimeUnit.NANOSECONDS.toMillis(nanos) + 1, Integer.MAX_VALUE));
        http.setSocketTimeout(timeout);
        return http.isDataAvailable(timeout);
    }

    void waitForever() {
        http.setSocketTimeout(Timeout.DISABLED);
    }

    /** Reads a reply, and closes the connection if the server will. */
    Reply read() throws IOException, HttpException {
        ClassicHttpResponse response;
        do {
            response = http.receiveResponseHeader();
            if (response == null) {
                throw new NoHttpResponseException("the server closed the connection");
            }
        } while (response.getCode() < HttpStatus.SC_OK);
        if (response.getCode() != HttpStatus.SC_NO_CONTENT && response.getCode() != HttpStatus.SC_NOT_MODIFIED) {
            http.receiveResponseEntity(response);
        }
        byte[] body = readAll(response.getEntity());
        Header connection = response.getFirstHeader(HttpHeaders.CONNECTION);
        if (connection != null && connection.getValue().equalsIgnoreCase("close")) {
            close();
        }
        Header jsonLength = response.getFirstHeader(Body.JSON_LENGTH);
        return new Reply(response.getCode(), Body.split(body, jsonLength == null ? null : jsonLength.getValue()));
    }

    synchronized void close() {
        closed = true;
        try {
            if (channel != null) {
                channel.close();
            }
        } catch (IOException e) {
            // The descriptor is gone either way.
        }
    }

    private synchronized SocketChannel open() throws IOException {
        if (closed) {
            throw new ClosedChannelException();
        }
        SocketChannel opened = SocketChannel.open();
        channel = opened;
        return opened;
    }

    private Socket secure(Socket plain, SSLContext context) throws IOException {
        String host = server.getHost().replaceAll("[\\[\\]]", "");
        SSLSocket socket = (SSLSocket) context.getSocketFactory().createSocket(plain, host, server.getPort(), true);
        SSLParameters parameters = socket.getSSLParameters();
        parameters.setEndpointIdentificationAlgorithm("HTTPS");
        socket.setSSLParameters(parameters);
        socket.setSoTimeout((int) CONNECT_TIMEOUT.toMillis());
        socket.startHandshake();
        return socket;
    }

    private static byte[] readAll(@Nullable HttpEntity entity) throws IOException {
        if (entity == null) {
            return new byte[0];
        }
        if (entity.getContentLength() > Tensors.MAX_INLINE_BYTES) {
            throw new IOException("a reply of " + entity.getContentLength() + " bytes is too large to copy");
        }
        InputStream in = entity.getContent();
        if (entity.getContentLength() < 0) {
            return in.readAllBytes();
        }
        byte[] body = new byte[(int) entity.getContentLength()];
        for (int size = 0; size < body.length; ) {
            int count = in.read(body, size, Math.min(Body.CHUNK, body.length - size));
            if (count < 0) {
                throw new EOFException("the reply is cut short");
            }
            size += count;
        }
        return body;
    }
}
