package dev.memport.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.cli.io.Streams;
import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Sweep;
import dev.memport.tck.support.Child;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.channels.Channels;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test a folder and a namespace, in which it must leave nothing. */
abstract class Sandbox {
    final String namespace = "cli-test-" + UUID.randomUUID();

    @TempDir
    Path folder;

    private Memport library;

    @AfterEach
    void nothingIsLeft() {
        library().catalog().destroy();
        library.close();
        Sweep.run(Names.keyOf(namespace));
        assertThat(shmFiles()).isEmpty();
    }

    Memport library() {
        if (library == null) {
            library = Memport.builder().namespace(namespace).open();
        }
        return library;
    }

    List<String> shmFiles() {
        return Sweep.files(Names.keyOf(namespace));
    }

    /** Runs the command in this process. */
    Outcome memport(Object... arguments) {
        return memportReading(new byte[0], arguments);
    }

    Outcome memportReading(byte[] input, Object... arguments) {
        return run(input, new ByteArrayOutputStream(), arguments);
    }

    Outcome run(byte[] input, OutputStream out, Object... arguments) {
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        Streams streams = new Streams(
                Channels.newChannel(new ByteArrayInputStream(input)),
                Channels.newChannel(out),
                new PrintStream(err, true, UTF_8),
                "pipe",
                false);
        int status = Main.run(
                streams,
                Stream.concat(Stream.of("--namespace", namespace), Stream.of(arguments))
                        .map(String::valueOf)
                        .toArray(String[]::new));
        return new Outcome(
                status, out instanceof ByteArrayOutputStream all ? all.toString(UTF_8) : "", err.toString(UTF_8));
    }

    /** Describes a shell script that runs in the folder, with {@code command} as {@code $memport}. */
    ProcessBuilder script(Path command, String script) {
        // A build that runs in the background would pass on that it ignores Ctrl-C.
        ProcessBuilder shell = new ProcessBuilder("env", "--default-signal", "bash", "-euo", "pipefail", "-c", script);
        shell.environment().put("memport", command.toString());
        shell.environment().put("MEMPORT_NAMESPACE", namespace);
        shell.environment().put("JAVA_HOME", System.getProperty("java.home"));
        shell.environment().keySet().removeAll(List.of("MEMPORT_DEVICE", "JAVA_TOOL_OPTIONS"));
        return shell.directory(folder.toFile());
    }

    static Outcome finish(ProcessBuilder process) {
        try (Child child = Child.start(process)) {
            child.closeInput();
            return finish(child);
        }
    }

    static Outcome finish(Child child) {
        String out = String.join("\n", child.remainingLines());
        return new Outcome(child.awaitExit(), out, child.errors());
    }

    Path file(String name, byte[] contents) throws IOException {
        return Files.write(folder.resolve(name), contents);
    }

    static byte[] noise(int size) {
        byte[] bytes = new byte[size];
        new Random(size).nextBytes(bytes);
        return bytes;
    }

    static String sha256(byte[] bytes) {
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(bytes));
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError(e);
        }
    }
}
