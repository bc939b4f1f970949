package dev.memport.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.openjdk.jcstress.Main;
import org.openjdk.jcstress.infra.Status;
import org.openjdk.jcstress.infra.collectors.DiskReadCollector;
import org.openjdk.jcstress.infra.collectors.TestResult;

/**
 * Runs the races briefly under the optimising compiler; {@code -Dmemport.stressMillis} makes each longer. Those named
 * Wrong must be caught. A run too busy to catch one proves nothing about its right twin, so the two are run again.
 */
class JcstressIT {
    private static final long MILLIS = Long.getLong("memport.stressMillis", 1000);
    private static final int ATTEMPTS = 4;
    private static final Map<String, String> TWIN_OF_WRONG =
            Map.of("WrongCheckThenMark", "MarkThenCheck", "WrongReleaseStamp", "SleepAndWake");

    @BeforeAll
    static void needsTwoProcessors() {
        Needs.that(Runtime.getRuntime().availableProcessors() >= 2, "a race needs two processors");
    }

    @Test
    void onlyTheWrongOrdersHaveForbiddenOutcomes(@TempDir Path folder) throws Exception {
        Map<String, Boolean> caught = new TreeMap<>();
        String races = ".*";
        for (int attempt = 1; attempt <= ATTEMPTS && !races.isEmpty(); attempt++) {
            run(Files.createTempDirectory(folder, "run"), races, attempt * MILLIS, caught);
            assertThat(caught)
                    .containsKeys("StampPublishes")
                    .containsKeys(TWIN_OF_WRONG.keySet().toArray(String[]::new));
            caught.forEach((race, forbidden) -> assertThat(forbidden && !TWIN_OF_WRONG.containsKey(race))
                    .as("%s had a forbidden outcome", race)
                    .isFalse());
            races = TWIN_OF_WRONG.keySet().stream()
                    .filter(wrong -> !caught.get(wrong))
                    .map(wrong -> wrong + "|" + TWIN_OF_WRONG.get(wrong))
                    .collect(Collectors.joining("|"));
        }
        Needs.that(races.isEmpty(), "the machine was too busy to show the wrong order among " + races);
    }

    private static void run(Path folder, String races, long millis, Map<String, Boolean> caught)
            throws IOException, ClassNotFoundException {
        String options = "-c 2 -af NONE -sc false -f 1 -fsm 1 -iters 1 -hs 256 -time " + millis + " -t " + races;
        ProcessBuilder jcstress = Child.java(Main.class, options.split(" ", -1));
        jcstress.command().add("-jvmArgs");
        jcstress.command().add("--enable-native-access=ALL-UNNAMED -XX:-TieredCompilation -XX:+UseSerialGC");
        String output;
        try (Child child = Child.start(jcstress.directory(folder.toFile()))) {
            output = String.join("\n", child.remainingLines()) + child.errors();
        }
        Path results;
        try (Stream<Path> files = Files.list(folder)) {
            results = files.filter(file -> file.toString().endsWith(".bin.gz"))
                    .findAny()
                    .orElseThrow(() -> new AssertionError("jcstress left no results:\n" + output));
        }
        DiskReadCollector reader = new DiskReadCollector(results.toString(), result -> note(result, output, caught));
        try {
            reader.dump();
        } finally {
            reader.close();
        }
    }

    private static void note(TestResult result, String output, Map<String, Boolean> caught) {
        assertThat(result.status()).as(output).isEqualTo(Status.NORMAL);
        assertThat(result.getTotalCount()).as(output).isPositive();
        String name = result.getName().substring(result.getName().lastIndexOf('.') + 1);
        result.getStateKeys()
                .forEach(outcome -> System.out.println(name + " (" + outcome + "): " + result.getCount(outcome)));
        caught.merge(name, !result.grading().isPassed, Boolean::logicalOr);
    }
}
