package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.FieldSource;

/** Files that NumPy wrote, and saved files that must equal NumPy's byte for byte. */
class NumPyIT extends Sandbox {
    @TempDir
    static Path arrays;

    static List<String> good;

    @BeforeAll
    static void write() {
        Path script = Needs.checkout().resolve("cli/src/test/python/arrays.py");
        good = Child.run(new ProcessBuilder(Needs.python("numpy").toString(), script.toString())
                        .directory(arrays.toFile()))
                .lines()
                .toList();
    }

    @ParameterizedTest
    @FieldSource("good")
    void typeShapeAndOrderSurviveBothWays(String line) throws IOException {
        String[] fields = line.split("\\|", -1);
        String handle = memport("export", "--transfer", arrays.resolve(fields[0] + ".npy"))
                .succeeded();
        assertThat(memport("import", handle, "-o", folder.resolve("out.NPY")).succeeded())
                .startsWith("type: " + fields[1] + "\n")
                .endsWith("sha256: " + fields[2]);
        assertThat(Files.mismatch(folder.resolve("out.NPY"), arrays.resolve(fields[0] + ".expected")))
                .isEqualTo(-1);
    }

    @ParameterizedTest
    @CsvSource({
        "object, an object array",
        "structured, a structured array",
        "structured-unicode, a structured array",
        "structured-wide, a structured array",
        "string, a string array",
        "datetime, a datetime array",
        "deep, more than 32 dimensions",
        "cut, is cut: its data has 799 of 800 bytes",
        "twice, more bytes after its array",
        "zip, does not start as a .npy file does"
    })
    void whatIsNoTensorIsRefusedByName(String name, String words) {
        memport("export", "--transfer", arrays.resolve(name + ".npy")).refused(2, name + ".npy", words);
        assertThat(shmFiles()).isEmpty();
    }

    @Test
    void underAnotherNameItIsBytes() throws IOException {
        byte[] bytes = Files.readAllBytes(arrays.resolve("version-1.npy"));
        memport("put", "x", file("array.bin", bytes)).succeeded();
        assertThat(memport("get", "x").succeeded()).startsWith("type: uint8[").endsWith(sha256(bytes));
    }

    @Test
    void aTensorWithGapsAndAReversedAxisIsSavedInCOrder() throws IOException {
        try (Region whole = library().device("host").allocate(600 * 1000 * 4)) {
            whole.copyFrom(IntStream.range(0, 600 * 1000).toArray());
            TensorType type = TensorType.strided(ElementType.INT32, new long[] {600, 500}, new long[] {-4000, 8});
            memport("import", whole.slice(0, type).export(), "-o", folder.resolve("out.npy"))
                    .succeeded();
        }
        assertThat(Files.mismatch(folder.resolve("out.npy"), arrays.resolve("strided.expected")))
                .isEqualTo(-1);
    }
}
