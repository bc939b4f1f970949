package dev.memport.numba;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.api.FuzzedDataProvider;
import com.code_intelligence.jazzer.junit.FuzzTest;
import com.sun.management.ThreadMXBean;
import dev.memport.InvalidHandleException;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * A reader either refuses its input with a short message, or gives what it can write and read again, in bounded
 * memory. A normal build runs the seeds and the saved inputs; with JAZZER_FUZZ=1 and one method selected, it searches for
 * a minute.
 */
class ReadersFuzzTest {
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    static Stream<byte[]> pickles() throws IOException {
        Stream<String> texts = Stream.concat(
                Stream.of(PickleTest.ARRAY), PickleTest.badPickles().map(row -> (String) row.get()[1]));
        return Stream.concat(GoldenTest.pickles().values().stream(), texts.map(text -> text.getBytes(ISO_8859_1)));
    }

    @MethodSource("pickles")
    @FuzzTest(maxDuration = "60s")
    void pickle(byte[] input) {
        read(input.length, () -> IpcHandle.fromPickle(input)).ifPresent(handle -> {
            for (PickleForm form : PickleForm.values()) {
                assertThat(IpcHandle.fromPickle(handle.toPickle(form))).isEqualTo(handle);
            }
        });
        read(input.length, () -> IpcArrayHandle.fromPickle(input)).ifPresent(array -> {
            assertThat(array.handle().offset() - array.type().originOffset()).isNotNegative();
            for (PickleForm form : PickleForm.values()) {
                assertThat(IpcArrayHandle.fromPickle(array.toPickle(form))).isEqualTo(array);
            }
        });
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
        read(0, () -> CudaArrayInterface.fromMap(map)).ifPresent(array -> {
            assertThat(array.address() - array.type().originOffset()).isNotNegative();
            assertThat(CudaArrayInterface.fromMap(array.toMap()).toMap()).isEqualTo(array.toMap());
        });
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

    /** Measures a second reading, since the first may load classes. */
    private static <T> Optional<T> read(int inputBytes, Supplier<T> reader) {
        Optional<T> value = attempt(reader);
        long bytes = THREADS.getCurrentThreadAllocatedBytes();
        attempt(reader);
        assertThat(THREADS.getCurrentThreadAllocatedBytes() - bytes).isLessThan((1 << 20) + 1000L * inputBytes);
        return value;
    }

    private static <T> Optional<T> attempt(Supplier<T> reader) {
        try {
            return Optional.of(reader.get());
        } catch (InvalidHandleException refusal) {
            assertThat(refusal.getMessage()).hasSizeLessThan(2000);
            assertThat(refusal.getMessage().chars().allMatch(c -> c >= ' ' && c <= '~'))
                    .as("printable")
                    .isTrue();
            return Optional.empty();
        }
    }
}
