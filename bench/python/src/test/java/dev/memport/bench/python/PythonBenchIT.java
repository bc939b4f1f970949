package dev.memport.bench.python;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import org.junit.jupiter.api.Test;

class PythonBenchIT {
    /** The benchmark checks each answer itself. No figure is judged here. */
    @Test
    void everyWayAnswersAndIsReported() {
        Needs.python("iceoryx2");
        ProcessBuilder bench = Child.java(PythonBench.class, "1", "10");
        bench.command().add(1, "-Dmemport.root=" + Needs.checkout());

        assertThat(Child.run(bench).lines().skip(2))
                .hasSize(5)
                .allMatch(row -> row.matches("\\| .* \\| [0-9.]+ \\| [0-9.]+ \\| [0-9.]+ \\(.*\\) \\| .* \\|"));
    }
}
