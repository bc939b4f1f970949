package dev.memport.numba;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.api.FuzzedDataProvider;
import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.memport.InvalidHandleException;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A reader either refuses its input with a short message, or gives what it can write and read again. A normal build runs
 * the seeds; with JAZZER_FUZZ=1 and one method selected, it searches for a minute.
 */
class ReadersFuzzTest {
    static Stream<byte[]> pickles() {
        Stream<String> texts = Stream.concat(
                Stream.of(PickleTest.ARRAY),
                PickleTest.badPickles().map(row -> (String) row.get()[1]).filter(text -> text.length() < 1000));
        return Stream.concat(
                Stream.of(PickleForm.values()).map(PickleTest.sample()::toPickle),
                texts.map(text -> text.getBytes(ISO_8859_1)));
    }

    @MethodSource("pickles")
    @FuzzTest(maxDuration = "60s")
    void pickle(byte[] input) {
        IpcArrayHandle array;
        try {
            array = IpcArrayHandle.fromPickle(input);
        } catch (InvalidHandleException e) {
            requireShortAndPlain(e);
            return;
        }
        assertThat(array.handle().offset() - array.type().originOffset()).isNotNegative();
        for (PickleForm form : PickleForm.values()) {
            assertThat(IpcArrayHandle.fromPickle(array.toPickle(form))).isEqualTo(array);
        }
    }

    /** Changes the entries of a good description, so that the search starts past the first checks. */
    @FuzzTest(maxDuration = "60s")
    void arrayInterface(FuzzedDataProvider data) {
        Map<String, Object> map = new HashMap<>(
                Map.of("shape", List.of(4, 6), "typestr", "<f4", "data", List.of(4096, false), "version", 3));
        while (data.remainingBytes() > 0) {
            map.put(
                    data.pickValue(List.of("shape", "strides", "typestr", "data", "version", "stream", "mask")),
                    value(data, 2));
        }
        CudaArrayInterface read;
        try {
            read = CudaArrayInterface.fromMap(map);
        } catch (InvalidHandleException e) {
            requireShortAndPlain(e);
            return;
        }
        assertThat(read.address() - read.type().originOffset()).isNotNegative();
        assertThat(CudaArrayInterface.fromMap(read.toMap()).toMap()).isEqualTo(read.toMap());
    }

    private static Object value(FuzzedDataProvider data, int depth) {
        return switch (data.consumeInt(0, depth == 0 ? 6 : 9)) {
            case 0 -> data.consumeByte();
            case 1 -> data.consumeLong();
            case 2 -> data.consumeBoolean();
            case 3 -> data.consumeString(100);
            case 4 -> BigInteger.valueOf(data.consumeLong()).shiftLeft(data.consumeInt(0, 8));
            case 5 -> data.consumeDouble();
            case 6 -> null;
            case 7 -> data.consumeLongs(data.consumeInt(0, 70));
            default -> {
                List<Object> items = new ArrayList<>();
                for (int count = data.consumeInt(0, 4); count > 0; count--) {
                    items.add(value(data, depth - 1));
                }
                yield data.consumeBoolean() ? items : items.toArray();
            }
        };
    }

    private static void requireShortAndPlain(InvalidHandleException refusal) {
        assertThat(refusal.getMessage()).hasSizeLessThan(2000).matches("[ -~]*");
    }
}
