package dev.memport.triton.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.triton.grpc.internal.Rpc;
import java.io.ByteArrayOutputStream;
import java.util.HexFormat;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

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
    void theSeedsReachTheModels() {
        assertThat(RequestFuzzer.seeds())
                .map(RequestFuzzer::refusalOf)
                .filteredOn(refusal -> !refusal.isEmpty())
                .allMatch(refusal ->
                        refusal.matches(".*(CUDA shared memory|invalid args|FP16 data via JSON|byte size mismatch).*"))
                .hasSizeLessThan(8);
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
