package dev.memport.numba;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the manual's examples, with memport on the module path. */
class ManualIT {
    @TempDir
    Path folder;

    @Test
    void javaAndNumbaOpenEachOthersArrays() throws IOException {
        ProcessBuilder worker = new ProcessBuilder(Needs.python("numba").toString(), "-c", example(1));
        worker.environment().putAll(CudaStandIn.numbaEnvironment());
        try (Child java = Child.start(java(example(0)));
                Child python = Child.start(worker)) {
            assertThat(java.ask(python.ask(java.readLine()))).isEqualTo("[2.0, 4.0, 6.0, 8.0]");
            python.tell("");
            assertThat(java.awaitExit()).as(java::errors).isZero();
            assertThat(python.awaitExit()).as(python::errors).isZero();
        }
    }

    @Test
    void aUsersManagerServesMemport() throws IOException {
        assertThat(Child.run(java(example(2)))).isEqualTo("allocating 2097152\ncuda\nreleasing 2097152");
    }

    private static String example(int index) throws IOException {
        var examples = Pattern.compile("(?s)```(?:java|python)\n(.*?)```")
                .matcher(Files.readString(Needs.checkout().resolve("docs/numba.md")))
                .results()
                .toList();
        assertThat(examples).as("the examples that have a test").hasSize(3);
        return examples.get(index).group(1);
    }

    private ProcessBuilder java(String source) throws IOException {
        String modules = Stream.of(System.getProperty("java.class.path").split(File.pathSeparator, -1))
                .filter(entry -> entry.matches(".*/(memport-(api|spi-[a-z-]+)|jspecify)-[0-9][^/]*\\.jar"))
                .collect(Collectors.joining(File.pathSeparator));
        ProcessBuilder java = CudaStandIn.on(new ProcessBuilder(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "--module-path=" + modules,
                "--add-modules=dev.memport.numba",
                "--enable-native-access=dev.memport,dev.memport.cuda,dev.memport.numba",
                "--illegal-native-access=deny",
                Files.writeString(folder.resolve("Example.java"), source).toString())));
        java.environment().put("MEMPORT_NAMESPACE", "numba-" + UUID.randomUUID());
        return java;
    }
}
