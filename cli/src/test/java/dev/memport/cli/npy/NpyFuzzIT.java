package dev.memport.cli.npy;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.Jazzer;
import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A short search by Jazzer. {@code -Dfuzz.runs=N} makes it longer; a finding belongs in NpyHeaderTest. */
class NpyFuzzIT {
    @Test
    void noInputBreaksTheParser(@TempDir Path folder) throws IOException {
        Path seeds = Files.createDirectory(folder.resolve("seeds"));
        Files.write(seeds.resolve("scalar"), NpyHeader.bytesFor(TensorType.of(ElementType.BOOL)));
        Files.write(seeds.resolve("fortran"), NpyHeader.bytesFor(TensorType.fortran(ElementType.COMPLEX64, 2, 3)));
        Files.write(seeds.resolve("huge"), NpyHeader.bytesFor(TensorType.of(ElementType.INT16, 0, 1L << 40, 1 << 21)));
        Files.write(seeds.resolve("v2"), NpyHeaderTest.file(2, "{\"shape\":(1L,),'descr':'>f8','fortran_order':True}"));
        int runs = Integer.getInteger("fuzz.runs", 50_000);
        ProcessBuilder jazzer = Child.java(
                Jazzer.class,
                "--target_class=" + NpyFuzzTarget.class.getName(),
                "--instrumentation_includes=dev.memport.cli.npy.*:dev.memport.TensorType",
                "-seed=1",
                "-runs=" + runs,
                "-timeout=20",
                seeds.toString());
        try (Child child = Child.start(jazzer.directory(folder.toFile()))) {
            assertThat(child.awaitExit()).as(child::errors).isZero();
            assertThat(child.errors())
                    .contains("Instrumented " + HeaderParser.class.getName(), "Done " + runs + " runs");
        }
    }
}
