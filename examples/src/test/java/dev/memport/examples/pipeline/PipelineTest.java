package dev.memport.examples.pipeline;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Sweep;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PipelineTest {
    private final String namespace = "example-" + UUID.randomUUID();

    @Test
    void threeProcessesLoadTransformAndSummarizeOneVolumeAndLeaveNothing(@TempDir Path folder) throws IOException {
        ByteBuffer voxels = ByteBuffer.allocate(12).order(ByteOrder.nativeOrder());
        voxels.asShortBuffer().put(new short[] {-1000, -100, 0, 40, 200, 3000});
        Path file = Files.write(folder.resolve("scan.raw"), voxels.array());

        Child.run(stage(Load.class, file.toString(), "1", "2", "3"));
        Child.run(stage(Window.class));
        assertThat(Child.run(stage(Summarize.class)))
                .isEqualTo(TensorType.of(ElementType.INT16, 1, 2, 3) + " from -160 to 240, sum 220");
        assertThat(Sweep.files(Names.keyOf(namespace))).isEmpty();
    }

    @Test
    void theManualShowsTheseProgramsAsTheyAre() throws IOException {
        Path sources = Needs.checkout().resolve("examples/src/main/java/dev/memport/examples/pipeline");
        List<String> shown = Pattern.compile("```java\n(.*?)```", Pattern.DOTALL)
                .matcher(Files.readString(Needs.checkout().resolve("docs/catalog.md")))
                .results()
                .map(block -> block.group(1))
                .toList();
        List<String> programs = List.of("Load.java", "Window.java", "Summarize.java");
        assertThat(shown).hasSameSizeAs(programs);
        for (int i = 0; i < programs.size(); i++) {
            assertThat(Files.readString(sources.resolve(programs.get(i)))).containsIgnoringWhitespaces(shown.get(i));
        }
    }

    private ProcessBuilder stage(Class<?> program, String... arguments) {
        ProcessBuilder builder = Child.java(program, arguments);
        builder.environment().put("MEMPORT_NAMESPACE", namespace);
        return builder;
    }
}
