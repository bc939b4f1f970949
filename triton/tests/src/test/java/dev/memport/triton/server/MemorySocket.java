package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.Socket;

/** A connection whose client has sent some bytes and no more. It never reaches the network. */
final class MemorySocket extends Socket {
    private final InputStream sent;
    private final ByteArrayOutputStream replies = new ByteArrayOutputStream();

    MemorySocket(byte[] sent) {
        this.sent = new ByteArrayInputStream(sent);
    }

    String replies() {
        return replies.toString(ISO_8859_1);
    }

    @Override
    public InputStream getInputStream() {
        return sent;
    }

    @Override
    public OutputStream getOutputStream() {
        return replies;
    }

    @Override
    public void setTcpNoDelay(boolean on) {}

    @Override
    public void setSoTimeout(int timeout) {}

    @Override
    public void shutdownOutput() {}
}
