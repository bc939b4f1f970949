package dev.memport.triton.tests;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.zip.DeflaterOutputStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** Requests that our client never sends. */
class RawHttpTest {
    private static final String INFER = "POST /v2/models/identity/infer HTTP/1.1\r\nConnection: close\r\n";
    private static final String TENSOR =
            "{\"inputs\":[{\"data\":%s,\"name\":\"INPUT0\",\"datatype\":\"%s\",\"shape\":[%s]}]}";

    @AutoClose
    private static final Server SERVER = new OurServer(builder -> builder.maxBodyBytes(1 << 20));

    @Test
    void takesChunksAfterAContinue() throws IOException {
        String body = TENSOR.formatted("[[1.5],[NaN]]", "FP32", 2);
        String chunks = Integer.toHexString(body.length()) + "\r\n" + body + "\r\n0\r\n\r\n";
        assertThat(send(INFER + "Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n" + chunks))
                .startsWith("HTTP/1.1 100")
                .contains("HTTP/1.1 200", "\"data\":[1.5,NaN]");
    }

    @Test
    void refusesAHugeBodyBeforeItIsSent() throws IOException {
        assertThat(send(INFER + "Content-Length: 2147483648\r\n\r\n"))
                .contains("400", "request JSON size", "exceeds the maximum allowed input size");
    }

    @Test
    void refusesABodyThatInflatesPastTheLimit() throws IOException {
        ByteArrayOutputStream packed = new ByteArrayOutputStream();
        try (DeflaterOutputStream out = new DeflaterOutputStream(packed)) {
            out.write(new byte[2 << 20]);
        }
        assertThat(post("Content-Encoding: deflate\r\n", packed.toString(ISO_8859_1)))
                .contains("400", "exceeds");
        assertThat(post("Content-Encoding: gzip\r\n", "{}")).contains("400", "not in its Content-Encoding");
    }

    @Test
    void limitsNestingAndCounts() throws IOException {
        String deep = "[".repeat(100_000) + "]".repeat(100_000);
        assertThat(post("", deep)).contains("500", "nesting depth");
        assertThat(post("", TENSOR.formatted(deep, "FP32", 0))).contains("500", "nesting depth");
        assertThat(post("", "[" + "0,".repeat(200_000) + "0]")).contains("500", "more than 100000 values");
    }

    @Test
    void believesNoShape() throws IOException {
        assertThat(post("", TENSOR.formatted("[1]", "FP32", 500_000_000))).contains("Shape does not match");
        assertThat(post("", TENSOR.formatted("[1]", "FP32", "4611686018427387904,4")))
                .contains("400", "overflows");
        assertThat(post("", TENSOR.formatted("[1]", "FP32", -1))).contains("500", "non-unsigned-integer");
        assertThat(post("", TENSOR.formatted("[1]", "FP32", "18446744073709551615")))
                .contains("400", "negative");
    }

    @Test
    void refusesNumbersThatDoNotFit() throws IOException {
        assertThat(post("", TENSOR.formatted("[128]", "INT8", 1))).contains("out of range for INT8");
        assertThat(post("", TENSOR.formatted("[-129]", "INT8", 1))).contains("out of range for INT8");
        assertThat(post("", TENSOR.formatted("[9223372036854775808]", "INT64", 1)))
                .contains("out of range for INT64");
        assertThat(post("", TENSOR.formatted("[18446744073709551616]", "UINT64", 1)))
                .contains("out of range for UINT64");
        assertThat(post("", TENSOR.formatted("[-1]", "UINT64", 1))).contains("out of range for UINT64");
    }

    @Test
    void answersMalformedFramingWithAnError() throws IOException {
        assertThat(send(INFER + "Transfer-Encoding: chunked\r\n\r\nx\r\n")).contains("400", "malformed HTTP request");
        assertThat(send("what\r\n\r\n")).contains("400", "malformed HTTP request");
        assertThat(send(INFER + "X: " + "x".repeat(20_000) + "\r\n\r\n")).contains("400", "malformed HTTP request");
        assertThat(post("Inference-Header-Content-Length: x\r\n", "{}")).contains("400", "Unable to parse");
    }

    private static String post(String headers, String body) throws IOException {
        return send(INFER + headers + "Content-Length: " + body.length() + "\r\n\r\n" + body);
    }

    private static String send(String request) throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), SERVER.httpPort())) {
            socket.getOutputStream().write(request.getBytes(ISO_8859_1));
            return new String(socket.getInputStream().readAllBytes(), ISO_8859_1);
        }
    }
}
