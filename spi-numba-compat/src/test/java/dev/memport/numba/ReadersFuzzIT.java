package dev.memport.numba;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.Jazzer;
import com.code_intelligence.jazzer.api.FuzzedDataProvider;
import com.sun.management.ThreadMXBean;
import dev.memport.InvalidHandleException;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * A reader either refuses its input with a short message, or gives what it can write and read again, in bounded memory.
 * For a longer search, give Maven {@code -Dfuzz.runs=N -Dfuzz.seed=N}.
 */
public class ReadersFuzzIT {
    private static final String READERS = "dev.memport.numba.internal.format.*:dev.memport.numba.Ipc*:"
            + "dev.memport.numba.CudaArrayInterface:dev.memport.TensorType";
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    @Test
    void aSeededSearchFindsNoOtherOutcome(@TempDir Path folder) throws IOException {
        long runs = Long.getLong("fuzz.runs", 30_000);
        Path log = folder.resolve("log");
        ProcessBuilder jazzer = Child.java(
                        Jazzer.class,
                        "-runs=" + runs,
                        "-seed=" + Long.getLong("fuzz.seed", 1),
                        "--target_class=" + getClass().getName(),
                        "--instrumentation_includes=" + READERS,
                        "--custom_hook_includes=" + READERS,
                        writeSeeds(folder).toString())
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile());
        try (Child search = Child.start(jazzer)) {
            // A long search outlasts the deadline of awaitExit.
            ProcessHandle.of(search.pid()).map(ProcessHandle::onExit).ifPresent(CompletableFuture::join);
            assertThat(Files.readString(log, ISO_8859_1)).contains("Done " + runs + " runs");
        }
    }

    /** Jazzer's entry point. The last byte chooses the reader. */
    public static void fuzzerTestOneInput(FuzzedDataProvider data) {
        if (data.consumeBoolean()) {
            pickle(data.consumeRemainingAsBytes());
        } else {
            arrayInterface(data);
        }
    }

    private static Path writeSeeds(Path folder) throws IOException {
        List<String> pickles = new ArrayList<>(List.of(PickleTest.ARRAY));
        PickleTest.badPickles().forEach(row -> pickles.add((String) row.get()[1]));
        GoldenTest.pickles().values().forEach(bytes -> pickles.add(new String(bytes, ISO_8859_1)));
        Path seeds = Files.createDirectory(folder.resolve("seeds"));
        for (int i = 0; i < pickles.size(); i++) {
            Files.writeString(seeds.resolve("pickle-" + i), pickles.get(i) + "\1", ISO_8859_1);
        }
        Files.write(seeds.resolve("description"), new byte[8]);
        return seeds;
    }

    private static void pickle(byte[] input) {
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
    private static void arrayInterface(FuzzedDataProvider data) {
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
