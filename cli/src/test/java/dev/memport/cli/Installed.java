package dev.memport.cli;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Runs the command in real processes, from this build's archive, unpacked outside the checkout. */
@ResourceLock("Installed.home")
abstract class Installed extends Sandbox {
    static Path home;

    @BeforeAll
    static void unpack(@TempDir Path parent) throws IOException {
        home = Files.createDirectory(parent.resolve("with space"));
        Child.run(new ProcessBuilder(
                        "tar", "--strip-components=1", "-xzf", archive().toString())
                .directory(home.toFile()));
    }

    private static Path archive() throws IOException {
        Path target = Needs.checkout().resolve("cli/target");
        try (DirectoryStream<Path> archives = Files.newDirectoryStream(target, "*.tar.gz")) {
            return archives.iterator().next();
        }
    }

    ProcessBuilder script(String script) {
        return script(home.resolve("bin/memport"), script);
    }

    Outcome shell(String script) {
        return finish(script(script));
    }

    /** Starts the command itself, so that signals reach it. */
    Child start(String arguments) {
        return Child.start(script("exec \"$memport\" " + arguments));
    }
}
