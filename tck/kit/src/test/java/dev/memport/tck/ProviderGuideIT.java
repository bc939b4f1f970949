package dev.memport.tck;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.spi.Provider;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the kit's command on the provider in the manual, whole and with faults put in. */
class ProviderGuideIT {
    @TempDir
    Path build;

    private record Outcome(int status, String report, String errors) {}

    @Test
    void theExampleProviderConforms() throws IOException {
        compileExamples(UnaryOperator.identity());
        Outcome outcome = runKit("memfd:0");
        assertThat(outcome.status())
                .as("%s%n%s", outcome.report(), outcome.errors())
                .isZero();
        assertThat(outcome.report())
                .contains(
                        "Machine:      Linux",
                        "Anonymous files",
                        "Capabilities: [ADOPTS_MEMORY]",
                        "pass  holding: an exported handle pins nothing (POOLED)",
                        "pass  exporter exit: using memory whose exporter was killed throws",
                        "n/a   exporter exit: memory outlives an exporter that exits",
                        " passed, 0 failed");
    }

    @Test
    void theExampleTestClassRunsTheKit() throws IOException {
        compileExamples(UnaryOperator.identity());
        Outcome outcome = run(OneInheritedClaim.class, "example.MemfdKitTest", "aDeviceIsTheSameInEveryProcess");
        assertThat(outcome.report()).as(outcome.errors()).isEqualTo("1 passed");
    }

    @Test
    void aProviderThatIgnoresOffsetsFails() throws IOException {
        compileExamples(source -> source.replace("bytes.asSlice(offset).copyFrom", "bytes.copyFrom"));
        Outcome outcome = runKit("memfd:0", "at an offset");
        assertThat(outcome.status()).isEqualTo(1);
        assertThat(outcome.report()).contains("FAIL  copy: a copy at an offset touches only its own bytes");
    }

    @Test
    void aSecondProcessThatExitsWithAnErrorFailsTheKit() throws IOException {
        String open = "public Memory open(OpenRequest request) {";
        String complaint = "Runtime.getRuntime().addShutdownHook(new Thread(() -> {"
                + " System.err.println(\"leaked\"); Runtime.getRuntime().halt(70); }));";
        compileExamples(source -> source.replace(open, open + complaint));
        Outcome outcome = runKit("memfd:0", "in both forms");
        assertThat(outcome.status()).isEqualTo(1);
        assertThat(outcome.report()).contains("FAIL  second processes end cleanly", "exited with 70", "leaked");
    }

    @Test
    void aMissingDeviceOrClaimIsNoPass() throws IOException {
        compileExamples(UnaryOperator.identity());
        Outcome noDevice = runKit("memfd:7");
        assertThat(noDevice.status()).isEqualTo(2);
        assertThat(noDevice.errors()).contains("memfd:7").doesNotContain("\tat ");
        assertThat(runKit("memfd:0", "no such claim").status()).isEqualTo(2);
    }

    private void compileExamples(UnaryOperator<String> change) throws IOException {
        String page = Files.readString(Needs.checkout().resolve("docs/writing-a-provider.md"));
        List<String> arguments =
                new ArrayList<>(List.of("-d", build.toString(), "-cp", System.getProperty("java.class.path")));
        Matcher example =
                Pattern.compile("(?s)```java\n(.*?class (\\w+).*?)```").matcher(page);
        while (example.find()) {
            Path source = build.resolve(example.group(2) + ".java");
            arguments.add(
                    Files.writeString(source, change.apply(example.group(1))).toString());
        }
        assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, arguments.toArray(String[]::new)))
                .isZero();
        Path services = Files.createDirectories(build.resolve("META-INF/services"));
        Files.writeString(services.resolve(Provider.class.getName()), "example.MemfdProvider\n");
    }

    private Outcome runKit(String... arguments) {
        return run(Main.class, arguments);
    }

    private Outcome run(Class<?> main, String... arguments) {
        ProcessBuilder java = Child.java(main, arguments);
        int classPath = java.command().indexOf("-cp") + 1;
        java.command()
                .set(classPath, build + File.pathSeparator + java.command().get(classPath));
        try (Child child = Child.start(java)) {
            String report = String.join("\n", child.remainingLines());
            return new Outcome(child.awaitExit(), report, child.errors());
        }
    }
}
