package dev.memport.triton.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import dev.memport.triton.grpc.internal.Rpc;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.HexFormat;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The fuzzer's seeds, and the inputs that once broke its rules. */
class RequestFuzzTest {
    @BeforeAll
    static void start() {
        RequestFuzzer.fuzzerInitialize();
    }

    @AfterAll
    static void stop() {
        RequestFuzzer.fuzzerTearDown();
    }

    @Test
    void theSeedsAreValid() throws IOException {
        assertThat(RequestSeeds.valid())
                .map(RequestFuzzer::refusalOf)
                .filteredOn(refusal -> !refusal.isEmpty())
                .as("only the two that need a GPU")
                .allMatch(refusal -> refusal.matches(".*(GPUs not supported|invalid args).*"))
                .hasSize(2);
    }

    @Test
    void extremeNumbersAreRefused() throws IOException {
        assertThat(RequestSeeds.extreme())
                .map(RequestFuzzer::refusalOf)
                .isNotEmpty()
                .doesNotContain("");
    }

    @Test
    void smallChunkedRequestsTakeLittleMemory() {
        byte[] input =
                RequestSeeds.connection("GET /v2 HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n".repeat(100));
        assertThatCode(() -> RequestFuzzer.fuzzerTestOneInput(input)).doesNotThrowAnyException();
    }

    @ParameterizedTest
    @ValueSource(strings = {"GET http://localhost:808000/v2 HTTP/1.1", "GET /v2 HTTP/1.-1", "GET /v2 HTTP/-1.1"})
    void aNumberOutOfRangeIsAMalformedRequest(String line) {
        assertThat(RequestFuzzer.refusalOf(RequestSeeds.connection(line + "\r\n\r\n")))
                .contains("400", "malformed HTTP request");
    }

    /** Each is a message's start, and then a piece that it repeats until it has 4 MiB. */
    @ParameterizedTest(name = "{0}")
    @CsvSource({"tensors,'',2a00", "raw contents,'',3a020000", "dimensions,2a858080021a80808002,01"})
    void countlessValuesAreRefusedUnparsed(String values, String start, String piece) {
        ByteArrayOutputStream input = new ByteArrayOutputStream();
        input.write(Rpc.MODEL_INFER.ordinal());
        input.writeBytes(HexFormat.of().parseHex(start + piece.repeat((8 << 20) / piece.length())));
        assertThat(RequestFuzzer.refusalOf(input.toByteArray())).as(values).contains("more than 100000");
    }
}
