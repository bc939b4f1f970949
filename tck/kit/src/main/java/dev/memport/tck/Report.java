package dev.memport.tck;

import dev.memport.Device;
import dev.memport.tck.rig.ClaimNames;
import java.io.PrintStream;
import java.lang.reflect.Method;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.TreeSet;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;

/** Prints what ran where, and each claim's result as it comes. Stack traces go to stderr. */
final class Report implements TestExecutionListener {
    private final PrintStream out;
    private int passed;
    private int failed;
    private int skipped;

    Report(PrintStream out) {
        this.out = out;
    }

    static String topic(Method claim) {
        return ClaimNames.words(claim.getDeclaringClass().getSimpleName().replace("Claims", ""));
    }

    void describe(Device device, String words) {
        out.println("memport conformance report, " + Instant.now().truncatedTo(ChronoUnit.SECONDS));
        out.printf(
                "Machine:      %s %s, %s, %d processors%n",
                System.getProperty("os.name"),
                System.getProperty("os.version"),
                System.getProperty("os.arch"),
                Runtime.getRuntime().availableProcessors());
        out.println("Java:         " + System.getProperty("java.vendor") + " " + Runtime.version());
        out.printf("Device:       %s, %s, %d MiB%n", device.name(), device.description(), device.totalBytes() >> 20);
        out.println("Capabilities: " + new TreeSet<>(device.capabilities()));
        out.println("Claims:       " + (words.isEmpty() ? "all" : "only those with '" + words + "'"));
        out.println();
    }

    /** Prints the totals and returns the exit status. */
    int conclude() {
        out.printf("%n%d passed, %d failed, %d not about this device%n", passed, failed, skipped);
        if (passed + failed == 0) {
            System.err.println("No claim about this device contains those words; give fewer, or none");
            return 2;
        }
        return failed == 0 ? 0 : 1;
    }

    @Override
    public void executionSkipped(TestIdentifier test, String reason) {
        skipped++;
        out.println("n/a   " + name(test) + " [" + reason + "]");
    }

    @Override
    public void executionFinished(TestIdentifier test, TestExecutionResult result) {
        if (result.getStatus() != TestExecutionResult.Status.SUCCESSFUL) {
            failed++;
            out.println("FAIL  " + name(test));
            result.getThrowable().ifPresent(failure -> {
                out.print(failure.toString()
                        .lines()
                        .limit(12)
                        .reduce("", (a, b) -> a + b + "\n")
                        .indent(8));
                failure.printStackTrace(System.err);
            });
        } else if (test.isTest()) {
            passed++;
            out.println("pass  " + name(test));
        }
    }

    private static String name(TestIdentifier test) {
        return test.getSource().orElse(null) instanceof MethodSource source
                ? topic(source.getJavaMethod()) + ": " + test.getDisplayName()
                : "second processes end cleanly";
    }
}
