package dev.memport.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code ./memport} in a copy of the sources that has never been built. */
class CheckoutIT extends Sandbox {
    private static Path checkout;
    private static final List<Outcome> firstRuns = new ArrayList<>();

    @BeforeAll
    static void copyAndStartTwiceAtOnce(@TempDir Path parent) throws IOException, InterruptedException {
        // Reached through a link, since this JVM may be in a locale that cannot name the folder.
        checkout = parent.resolve("checkout");
        String copy = """
                folder=$(printf 'fresh cl\\303\\266ne')
                mkdir "$folder" && ln -s "$folder" checkout
                tar -C "$0" --exclude=target --exclude=.git -c . | tar -C "$folder" -x
                """;
        Child.run(new ProcessBuilder("bash", "-ec", copy, Needs.checkout().toString()).directory(parent.toFile()));
        Path link = Files.createSymbolicLink(parent.resolve("link"), checkout.resolve("memport"));
        ProcessBuilder first = new ProcessBuilder(link.toString(), "--version").directory(parent.toFile());
        // Maven then runs on the JDK that it builds with, and the JDK on PATH may still be an older one.
        first.environment().put("JAVA_HOME", System.getProperty("java.home"));
        first.environment().put("LC_ALL", "C");
        // A build on a loaded machine can take longer than a Child waits.
        for (Process run : List.of(first.start(), first.start())) {
            firstRuns.add(new Outcome(
                    run.waitFor(),
                    run.inputReader().readAllAsString(),
                    run.errorReader().readAllAsString()));
        }
    }

    @Test
    void oneOfTwoFirstRunsBuildsAndNeitherShowsThatOnStdout() {
        assertThat(firstRuns).allSatisfy(run -> assertThat(run.succeeded()).matches("memport \\S+"));
        assertThat(firstRuns).filteredOn(run -> run.err().contains("Building")).hasSize(1);
    }

    @Test
    void onlyAChangeToTheSourcesStartsABuildAndItsFailureIsReported() throws IOException {
        assertThat(file("mvn", "#!/bin/sh\necho broken; exit 1\n".getBytes(UTF_8))
                        .toFile()
                        .setExecutable(true))
                .isTrue();
        Outcome outcome = shell("""
                PATH=$PWD:$PATH
                cd "${memport%/*}"
                added=api/src/main/java/Added.java
                trap 'rm -f $added' EXIT
                touch docs/command.md api/src/test/java/Added.java
                ./memport --version
                touch $added
                ./memport --version || echo $?
                """);
        assertThat(outcome.succeeded()).matches("memport \\S+\n4");
        assertThat(outcome.err()).containsOnlyOnce("Building").contains("broken", "The build failed");
    }

    @Test
    void benchEndsInItsOwnScript() throws IOException {
        Files.writeString(checkout.resolve("bench/run"), "#!/bin/sh\nprintf '%s|' \"$@\" \"${LD_LIBRARY_PATH:-}\"\n");
        assertThat(shell("\"$memport\" bench --json 'a b'").succeeded())
                .startsWith("--json|a b|")
                .doesNotContain("stand-in");
        Outcome onStandIns = shell("\"$memport\" --stand-in bench --jmh");
        assertThat(onStandIns.succeeded()).startsWith("--jmh|").contains("stand-in-cuda", "stand-in-ascend");
        assertThat(onStandIns.err()).contains("not hardware");
    }

    @ParameterizedTest
    @ValueSource(strings = {"cuda:0", "ascend:1"})
    void theDemoRunsOnAStandInAndSaysSo(String device) throws IOException {
        file("data", noise(3 << 20));
        Outcome demo = shell("\"$memport\" --stand-in demo data --device " + device);
        assertThat(demo.succeeded())
                .contains(device + " (stand-in)", sha256(noise(3 << 20)))
                .endsWith("0 B allocated.");
        assertThat(demo.err().lines().filter(line -> !line.contains("Building")))
                .containsExactly("memport: cuda and ascend are stand-in drivers here, not hardware.");
    }

    @ParameterizedTest
    @ValueSource(strings = {"cuda", "ascend"})
    void withoutTheFlagAMissingDriverIsRefused(String provider) {
        String reason = library().unavailableProviders().get(provider);
        assumeTrue(reason != null, "this machine has the hardware");
        memport("demo", "--device", provider + ":0").refused(4, provider + ":0", reason, "--stand-in");
        assertThat(memport("doctor").succeeded())
                .contains(provider + ": unavailable. " + reason)
                .containsPattern("host: .*/dev/shm, .* free of ");
    }

    @Test
    void putOfDeviceMemoryRunsUntilItsNameIsFreedOrItIsInterrupted() throws IOException {
        file("data", noise(99));
        try (Child freed = start("put freed data --device ascend:0");
                Child interrupted = start("put interrupted data --device cuda:1")) {
            freed.readLine();
            interrupted.readLine();
            assertThat(shell("\"$memport\" get freed --stand-in").succeeded())
                    .contains("ascend:0 (stand-in)", sha256(noise(99)));
            assertThat(memport("ls").succeeded()).containsPattern("ascend .* freed\n.* cuda .* interrupted");
            memport("rm", "freed").succeeded();
            finish(freed).succeeded();
            interrupted.signal("INT");
            assertThat(finish(interrupted).status()).isEqualTo(130);
            assertThat(interrupted.errors()).doesNotContain("still held");
            assertThat(shmFiles()).isEmpty();
        }
    }

    @Test
    void aTransferOfDeviceMemoryOutlastsItsImporterOrSaysThatItExpired() throws IOException {
        file("data", noise(99));
        try (Child exporter = start("export data --transfer --expires 600 --device ascend:0");
                Child importer = start("import - --hold");
                Child unclaimed = start("export data --transfer --expires 0.2 --device cuda:0")) {
            importer.ask(exporter.readLine());
            assertThat(finish(unclaimed).status()).isEqualTo(3);
            assertThat(unclaimed.errors()).contains("expired unclaimed");
            assertThat(memport("ls", "--json").succeeded()).contains("\"exporterPid\":" + exporter.pid());
            importer.closeInput();
            assertThat(finish(importer).succeeded()).endsWith(sha256(noise(99)));
            finish(exporter).succeeded();
        }
    }

    /** In the manual's console blocks, a line with no prompt is output, in which an ellipsis stands for any text. */
    @Test
    void theManualsExamplesPrintWhatItShows() throws IOException {
        List<String> lines = Pattern.compile("(?s)```console\n(.*?)```")
                .matcher(Files.readString(checkout.resolve("docs/command.md")))
                .results()
                .flatMap(block -> block.group(1).lines())
                .toList();
        String commands = lines.stream()
                .filter(line -> line.startsWith("$ "))
                .map(line -> line.substring(2))
                .collect(Collectors.joining("\n"));
        String output = lines.stream()
                .filter(line -> !line.startsWith("$ "))
                .map(line -> Stream.of(line.split("…", -1)).map(Pattern::quote).collect(Collectors.joining(".*")))
                .collect(Collectors.joining("\n"));
        ProcessBuilder shell = script(checkout.resolve("memport"), commands).directory(checkout.toFile());
        shell.environment()
                .merge("PATH", Needs.python("numpy").getParent().toString(), (path, numpy) -> numpy + ":" + path);
        assertThat(finish(shell).succeeded()).isNotEmpty().matches(output);
    }

    private Outcome shell(String script) {
        return finish(script(checkout.resolve("memport"), script));
    }

    private Child start(String arguments) {
        return Child.start(script(checkout.resolve("memport"), "exec \"$memport\" --stand-in " + arguments));
    }
}
