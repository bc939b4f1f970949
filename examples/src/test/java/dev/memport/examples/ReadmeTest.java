package dev.memport.examples;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Sweep;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReadmeTest {
    private final String namespace = "readme-" + UUID.randomUUID();

    @TempDir
    Path folder;

    @Test
    void itsTwoProgramsHandATensorOverAndLeaveNothing() throws IOException {
        List<String> programs = Pattern.compile("```java\n(.*?)```", Pattern.DOTALL)
                .matcher(Files.readString(Needs.checkout().resolve("README.md")))
                .results()
                .map(block -> block.group(1))
                .toList();
        assertThat(programs).hasSize(2);

        Child.run(program("Send", programs.getFirst()));
        assertThat(Child.run(program("Receive", programs.getLast()))).isEqualTo("float32[2, 2] ends with 4.0");
        assertThat(Sweep.files(Names.keyOf(namespace))).isEmpty();
    }

    @Test
    void theJavadocsProgramPrintsAHandleThatImports() throws IOException {
        String source = Files.readString(Needs.checkout().resolve("api/src/main/java/dev/memport/Memport.java"));
        String snippet = source.substring(source.indexOf("try (Memport"), source.indexOf("}\n */"))
                .replace("\n *", "\n");

        Handle handle = Handle.parse(Child.run(program("Transfer", snippet)));

        try (Memport memport = Memport.builder().namespace(namespace).open();
                Region frame = memport.importRegion(handle)) {
            float[] values = new float[4];
            frame.copyTo(values);
            assertThat(values).containsExactly(1, 2, 3, 4);
        }
    }

    private ProcessBuilder program(String name, String body) throws IOException {
        Path source = Files.writeString(
                folder.resolve(name + ".java"),
                "import dev.memport.*;\nvoid main() throws Exception {\n" + body + "}\n");
        ProcessBuilder java = Child.java(ReadmeTest.class);
        java.command().set(java.command().size() - 1, source.toString());
        java.environment().put("MEMPORT_NAMESPACE", namespace);
        return java;
    }
}
