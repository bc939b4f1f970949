package dev.memport.python;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** Runs Python's own tools. */
class PackageIT {
    @Test
    void pytestPasses() {
        Needs.python("numba");
        Needs.program("git", "git");
        assertThat(tool(Python.PACKAGE, "pytest", "-v")).contains(" passed").doesNotContain("SKIPPED");
    }

    @Test
    void ruffAcceptsAllPythonInTheRepository() {
        assertThat(tool(Needs.checkout(), "ruff", "check")).contains("All checks passed");
        assertThat(tool(Needs.checkout(), "ruff", "format", "--check")).contains("already formatted");
    }

    @Test
    void mypyAcceptsTheSource() {
        assertThat(tool(Python.PACKAGE, "mypy")).contains("Success");
    }

    private static String tool(Path folder, String... moduleAndArguments) {
        ProcessBuilder tool = Python.command(Needs.python("python"), moduleAndArguments);
        tool.command().add(1, "-m");
        return Child.run(tool.directory(folder.toFile()).redirectErrorStream(true));
    }
}
