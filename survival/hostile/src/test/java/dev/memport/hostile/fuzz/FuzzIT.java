package dev.memport.hostile.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.Jazzer;
import dev.memport.hostile.Surroundings;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Searches from the saved inputs with Jazzer, in a JVM and a /dev/shm of its own whose sizes bound what an input may
 * take. See the module's README for a longer search.
 */
class FuzzIT {
    private static final String TARGET = "fuzz.target";
    private static final String ALL = "ALL";
    private static final Integer SECONDS = Integer.getInteger("fuzz.seconds");

    /** Jazzer takes seconds to start, so a short search covers all targets in one JVM. */
    static List<String> searches() {
        return SECONDS == null
                ? List.of(ALL)
                : Stream.of(Target.values())
                        .map(Target::name)
                        .filter(name -> name.matches(System.getProperty(TARGET, ".*")))
                        .toList();
    }

    @ParameterizedTest
    @MethodSource("searches")
    void aSearchFindsNothing(String target) throws Exception {
        Path folder = Needs.checkout().resolve("survival/hostile/target/fuzz/" + target);
        if (SECONDS == null) {
            Surroundings.delete(folder);
        }
        Path corpus = Files.createDirectories(folder.resolve("corpus"));
        List<byte[]> saved = target.equals(ALL)
                ? Target.allCorpora()
                : Target.valueOf(target).corpus();
        for (int index = 0; index < saved.size(); index++) {
            Files.write(corpus.resolve("saved-" + index), saved.get(index));
        }
        int runs = saved.size() + 300;
        ProcessBuilder java = Child.java(
                Jazzer.class,
                "--target_class=" + Entry.class.getName(),
                "--instrumentation_includes=dev.memport.internal.**:dev.memport.TensorType",
                "--custom_hook_includes=dev.memport.internal.**",
                // It would steer inputs towards paths, and no input is one.
                "--disabled_hooks=com.code_intelligence.jazzer.sanitizers.FilePathTraversal",
                "-timeout=" + Await.PATIENCE.toSeconds(),
                "-max_len=1600",
                SECONDS == null ? "-runs=" + runs : "-max_total_time=" + SECONDS,
                SECONDS == null ? "-seed=1" : "-seed=0",
                "--keep_going=" + (SECONDS == null ? 1 : 10),
                corpus.toString());
        java.command().addAll(1, List.of("-Xmx128m", "-D" + TARGET + "=" + target));
        Surroundings.ownShm("size=16m").accept(java);
        Path log = folder.resolve("log");

        Process search = java.directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();

        try {
            int status = search.waitFor();
            String text = new String(Files.readAllBytes(log), UTF_8);
            assertThat(status)
                    .as(() -> text.substring(Math.max(0, text.length() - 8000)))
                    .isZero();
            assertThat(text).doesNotContain("== Java Exception").containsPattern("DONE +cov: [1-9][0-9]+");
        } finally {
            search.destroyForcibly();
        }
    }

    public static final class Entry {
        private static final Target.Body CHOSEN = System.getProperty(TARGET).equals(ALL)
                ? Target::runAny
                : Target.valueOf(System.getProperty(TARGET))::run;

        private Entry() {}

        public static void fuzzerTestOneInput(byte[] input) throws Exception {
            CHOSEN.accept(input);
        }
    }
}
