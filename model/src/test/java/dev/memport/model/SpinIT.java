package dev.memport.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.parallel.ExecutionMode.CONCURRENT;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Has spin visit every state of each model, and again with each guard taken out. */
class SpinIT {
    @BeforeAll
    static void needsTools() {
        Needs.program("spin", "spin");
        Needs.program("gcc", "gcc");
    }

    static Stream<Arguments> checks() throws IOException {
        String tags = Boolean.getBoolean("memport.longCheck") ? "@(?:check|long)(.*)" : "@check(.*)";
        return Model.all().stream().flatMap(model -> model.find(tags).map(tag -> Arguments.of(model, tag.group(1))));
    }

    static Stream<Arguments> guards() throws IOException {
        return Model.all().stream()
                .flatMap(model -> model.find("@guard (.*): (.*)")
                        .map(tag -> Arguments.of(model, "-D" + tag.group(1), tag.group(2))));
    }

    @ParameterizedTest(name = "{0} {1}")
    @MethodSource("checks")
    @Execution(CONCURRENT)
    void noStateBreaksAProperty(Model model, String options, @TempDir Path folder) {
        String report = verify(model, options, folder);

        assertThat(report).contains("errors: 0").doesNotContain("Search not completed", "too small");
        report.lines()
                .filter(line -> line.endsWith("states, stored"))
                .forEach(line -> System.out.println(model + options + ": " + line.strip()));
    }

    @ParameterizedTest(name = "{0} {1}")
    @MethodSource("guards")
    @Execution(CONCURRENT)
    void aMissingGuardIsFound(Model model, String options, String fault, @TempDir Path folder) {
        assertThat(verify(model, options, folder)).containsPattern("pan:1: .*" + fault);
    }

    private static String verify(Model model, String options, Path folder) {
        List<String> spin = new ArrayList<>(List.of("spin", "-a"));
        // Two run at a time, so together they stay under 2 GB.
        List<String> gcc = new ArrayList<>(List.of("gcc", "-w", "-DSAFETY", "-DNOFAIR", "-DMEMLIM=900", "pan.c"));
        for (String option : options.split(" ", -1)) {
            if (!option.isEmpty()) {
                (option.startsWith("-O") ? gcc : spin).add(option);
            }
        }
        spin.add(model.file().toString());
        run(folder, spin);
        run(folder, gcc);
        return run(folder, List.of(folder.resolve("a.out").toString(), "-n", "-m20000", "-w23"));
    }

    private static String run(Path folder, List<String> command) {
        return Child.run(new ProcessBuilder(command).directory(folder.toFile()));
    }
}
