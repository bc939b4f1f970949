package dev.memport.tck.ascend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the scenarios in rules.c, since a lax stand-in would let a wrong provider pass. */
class RulesTest {
    private static String program;

    @BeforeAll
    static void compile(@TempDir Path folder) {
        program = folder.resolve("rules").toString();
        Child.run(new ProcessBuilder(
                "gcc",
                "-Wall",
                "-Wextra",
                "-Werror",
                "-isystem" + AscendStandIn.includeFolder(),
                "src/test/c/rules.c",
                "-L" + AscendStandIn.libraryFolder(),
                "-lacl_rt",
                "-o",
                program));
    }

    @ParameterizedTest
    @CsvSource({
        "arguments, Ascend910B4",
        "trustlist, Ascend910B4",
        "trustlist, Ascend950PR",
        "reused_id, Ascend910B4",
        "across_devices, Ascend910B4",
        "across_devices, Ascend310P3",
        "without_p2p_policy, Ascend310P3",
        "killed_importer, Ascend910B4",
        "other_context, Ascend910B4",
        "padding, Ascend910B4",
        "unsupported, Ascend310B4",
        "host_read, Ascend910B4"
    })
    void answersAsTheVendorDoes(String scenario, String product) {
        ProcessBuilder rules = scenario(scenario);
        rules.environment().put("ASCEND_STAND_IN_PRODUCT", product);
        rules.environment().remove("ASCEND_STAND_IN_CHECK_LEAKS");
        try (Child child = Child.start(rules)) {
            assertThat(child.awaitExit()).as(child::errors).isZero();
        }
    }

    @ParameterizedTest
    @CsvSource({
        "early_close, an importer still has open",
        "free_before_close, freed before its key is closed",
        "free_twice, was freed before",
        "free_under_copy, still has a copy queued",
        "leak, leaked 1 allocations"
    })
    void endsAProcessThatBreaksARule(String scenario, String report, @TempDir Path folder) {
        Path log = folder.resolve("log");
        ProcessBuilder rules = scenario(scenario);
        rules.environment().put("ASCEND_STAND_IN_REPORT", log.toString());
        try (Child child = Child.start(rules)) {
            assertThat(child.awaitExit()).isEqualTo(70);
            assertThat(child.errors()).contains(report);
            assertThat(log).content().contains(report);
        }
    }

    private static ProcessBuilder scenario(String name) {
        ProcessBuilder rules = new ProcessBuilder(program, name);
        rules.environment().putAll(AscendStandIn.environment());
        return rules;
    }
}
