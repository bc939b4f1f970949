package dev.memport.tck.support;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;

/** What a test needs of the machine. A missing thing skips the test with the reason, and fails it in CI. */
public final class Needs {
    private Needs() {}

    /** Goes on only if {@code met}. */
    public static void that(boolean met, String whatIsMissing) {
        if (!met && "true".equals(System.getenv("CI"))) {
            throw new AssertionError("CI must run every check, but " + whatIsMissing);
        }
        Assumptions.assumeTrue(met, whatIsMissing);
    }

    /** Goes on only if {@code name} is on the PATH. */
    public static void program(String name, String debianPackage) {
        String path = Objects.requireNonNullElse(System.getenv("PATH"), "");
        that(
                Stream.of(path.split(File.pathSeparator, -1)).anyMatch(dir -> Files.isExecutable(Path.of(dir, name))),
                name + " is not installed (package " + debianPackage + ")");
    }

    /** Goes on only if {@code command} succeeds, as {@code unshare -m true} does given the privilege. */
    public static void success(String whatIsMissing, String... command) {
        try (Child child = Child.start(new ProcessBuilder(command))) {
            that(child.awaitExit() == 0, whatIsMissing + ": " + child.errors());
        } catch (UncheckedIOException e) {
            that(false, whatIsMissing + ": " + e.getMessage());
        }
    }

    /** Returns the root of the memport checkout whose build runs this test. */
    public static Path checkout() {
        return Path.of(Objects.requireNonNull(System.getProperty("memport.root"), "memport.root is not set"));
    }

    /** Returns the interpreter of the environment that {@code tools/peers/NAME.txt} describes, made on first use. */
    public static Path python(String name) {
        program("python3", "python3-venv");
        try {
            Process setUp = new ProcessBuilder(
                            checkout().resolve("tools/python-env").toString(), name)
                    .redirectErrorStream(true)
                    .start();
            var lines = setUp.inputReader().readAllLines();
            if (setUp.waitFor() != 0) {
                throw new AssertionError("Could not set up Python peer " + name + ":\n" + String.join("\n", lines));
            }
            return Path.of(lines.getLast(), "bin", "python");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } catch (InterruptedException e) {
            throw Await.interrupted(e);
        }
    }
}
