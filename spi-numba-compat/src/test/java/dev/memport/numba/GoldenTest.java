package dev.memport.numba;

import static dev.memport.ElementType.FLOAT32;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.TensorType;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Holds the formats still, with no Python at hand. */
class GoldenTest {
    static Map<String, byte[]> pickles() throws IOException {
        Map<String, byte[]> byWriter = new LinkedHashMap<>();
        for (String line :
                Files.readAllLines(Needs.checkout().resolve("spi-numba-compat/src/test/golden/pickles.txt"))) {
            if (!line.startsWith("#")) {
                String[] parts = line.split(" ", 2);
                byWriter.put(parts[0], Base64.getDecoder().decode(parts[1]));
            }
        }
        return byWriter;
    }

    @Test
    void everyWritersPickleMeansTheSameArray() throws IOException {
        assertThat(pickles())
                .hasSize(15)
                .allSatisfy((_, pickle) ->
                        assertThat(IpcArrayHandle.fromPickle(pickle)).isEqualTo(array()));
    }

    @ParameterizedTest
    @EnumSource
    void eachFormIsWrittenAsItWasReleased(PickleForm form) throws IOException {
        assertThat(array().toPickle(form)).isEqualTo(pickles().get("memport/" + form));
    }

    static IpcArrayHandle array() {
        byte[] raw = new byte[64];
        for (int i = 0; i < raw.length; i++) {
            raw[i] = (byte) (4 * i);
        }
        return new IpcArrayHandle(
                new IpcHandle(null, raw, 60, new DeviceIdentity(1, 200, 3), (1L << 33) + 4),
                TensorType.strided(FLOAT32, new long[] {2, 3}, new long[] {48, 4}));
    }
}
