package dev.memport.triton.internal.http;

import dev.memport.triton.internal.wire.Errors;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An HTTP message's body: JSON, and then the bytes of any binary tensors. All buffers are on the heap. */
public record Body(ByteBuffer json, List<ByteBuffer> tensors) {
    /** The header that gives the JSON's length when tensors follow it. */
    public static final String JSON_LENGTH = "Inference-Header-Content-Length";

    /** The most to pass to a socket at once, since the JDK stages each transfer in a native buffer of its size. */
    public static final int CHUNK = 256 << 10;

    static final Body EMPTY = of(ByteBuffer.allocate(0));

    static Body of(ByteBuffer json) {
        return new Body(json, List.of());
    }

    /** Splits a received body by the value of its {@link #JSON_LENGTH} header. */
    public static Body split(byte[] bytes, @Nullable String jsonLength) {
        ByteBuffer all = ByteBuffer.wrap(bytes);
        if (jsonLength == null) {
            return of(all);
        }
        try {
            int length = Integer.parseInt(jsonLength);
            if (length < 0 || length > bytes.length) {
                throw Errors.invalid(
                        "inference header size should be in range (0, " + bytes.length + "), got: " + length);
            }
            return new Body(all.slice(0, length), List.of(all.slice(length, bytes.length - length)));
        } catch (NumberFormatException e) {
            throw Errors.invalid("Unable to parse " + JSON_LENGTH + ", got: " + Errors.quote(jsonLength));
        }
    }

    public long length() {
        long length = json.remaining();
        for (ByteBuffer tensor : tensors) {
            length += tensor.remaining();
        }
        return length;
    }

    public String contentType() {
        return tensors.isEmpty() ? "application/json" : "application/octet-stream";
    }

    public void writeTo(OutputStream out) throws IOException {
        write(out, json);
        for (ByteBuffer tensor : tensors) {
            write(out, tensor);
        }
    }

    /** Returns all that follows the JSON of a received body. */
    ByteBuffer tail() {
        return tensors.isEmpty() ? ByteBuffer.allocate(0) : tensors.getFirst().slice();
    }

    private static void write(OutputStream out, ByteBuffer bytes) throws IOException {
        for (int at = bytes.position(); at < bytes.limit(); ) {
            int length = Math.min(CHUNK, bytes.limit() - at);
            out.write(bytes.array(), bytes.arrayOffset() + at, length);
            at += length;
        }
    }
}
