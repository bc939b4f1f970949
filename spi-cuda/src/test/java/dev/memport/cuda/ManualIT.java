package dev.memport.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.io.TempDir;

/** Runs the manual's examples, each a producer of sevens, with memport on the module path. */
class ManualIT extends TwoProcesses {
    private static final String MODULES = "dev.memport,dev.memport.cuda";
    private static final String JARS = "memport-api|memport-spi-cuda|memport-spi-posix|jspecify";

    @TempDir
    Path folder;

    @Test
    @EnabledOnOs(architectures = "amd64", disabledReason = "JCuda has native libraries only for x86-64")
    void theStreamExampleRunsWithJCudaAsAModule(Rig rig) throws IOException {
        run(
                rig,
                0,
                MODULES + ",jcuda",
                "--patch-module=jcuda=" + jars("jcuda-natives"),
                "--module-path=" + jars(JARS + "|jcuda"));
    }

    @Test
    void thePinningExampleRunsWithNoJCuda(Rig rig) throws IOException {
        run(rig, 1, MODULES, "--module-path=" + jars(JARS));
    }

    private void run(Rig rig, int index, String modules, String... paths) throws IOException {
        var examples = Pattern.compile("(?s)```java\n(.*?)```")
                .matcher(Files.readString(Needs.checkout().resolve("docs/cuda.md")))
                .results()
                .toList();
        assertThat(examples).as("the examples that have a test").hasSize(2);
        Path source = Files.writeString(
                folder.resolve("Example.java"), examples.get(index).group(1));
        String[] javac = {
            "--add-modules=" + modules,
            "--add-reads=dev.memport.cuda=" + (modules.contains("jcuda") ? "jcuda" : "java.base"),
            paths[paths.length - 1],
            source.toString()
        };
        assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, javac))
                .isZero();
        ProcessBuilder java = CudaStandIn.on(new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "--add-modules=" + modules,
                "--enable-native-access=" + modules,
                "--illegal-native-access=deny",
                "--class-path=" + folder,
                "Example"));
        java.command().addAll(1, List.of(paths));
        java.environment().put("MEMPORT_NAMESPACE", rig.memport().namespace());
        try (Child producer = Child.start(java)) {
            try (Region frame = rig.importRegion(Handle.parse(producer.readLine()))) {
                assertThat(Stamp.bytes(frame)).hasSize(4096).containsOnly(7);
            }
            assertThat(producer.awaitExit()).as(producer::errors).isZero();
        }
    }

    private static String jars(String names) {
        return Stream.of(System.getProperty("java.class.path").split(File.pathSeparator, -1))
                .filter(entry -> entry.matches(".*/(" + names + ")-[0-9][^/]*\\.jar"))
                .collect(Collectors.joining(File.pathSeparator));
    }
}
