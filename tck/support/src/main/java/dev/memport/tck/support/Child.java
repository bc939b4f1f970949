package dev.memport.tck.support;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** A real second process that a test talks to in lines. Closing kills it. */
public final class Child implements AutoCloseable {
    private final Process process;
    private final BlockingQueue<Optional<String>> output = new LinkedBlockingQueue<>();
    private final Queue<String> errors = new ConcurrentLinkedQueue<>();
    private final Thread errorReader;

    private Child(Process process) {
        this.process = process;
        pump(process.getInputStream(), line -> output.add(Optional.of(line)), () -> output.add(Optional.empty()));
        errorReader = pump(process.getErrorStream(), line -> errors.add(line + "\n"), () -> {});
    }

    /** Describes a JVM that runs {@code main} on this JVM's class path. Add to its environment, then start it. */
    public static ProcessBuilder java(Class<?> main, String... arguments) {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "--enable-native-access=ALL-UNNAMED",
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-XX:-UsePerfData",
                "-cp",
                System.getProperty("java.class.path"),
                main.getName()));
        command.addAll(List.of(arguments));
        return new ProcessBuilder(command);
    }

    /** Starts the process. */
    public static Child start(ProcessBuilder builder) {
        try {
            return new Child(builder.start());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Runs a process to its end and returns its output. Fails unless it exits with 0. */
    public static String run(ProcessBuilder builder) {
        try (Child child = start(builder)) {
            child.closeInput();
            String text = String.join("\n", child.remainingLines());
            int status = child.awaitExit();
            if (status != 0) {
                throw child.failure("exited with " + status + " after printing:\n" + text);
            }
            return text;
        }
    }

    /** Returns the process id. */
    public long pid() {
        return process.pid();
    }

    /** Writes one line to the process. */
    public void tell(String line) {
        try {
            process.getOutputStream().write((line + "\n").getBytes(UTF_8));
            process.getOutputStream().flush();
        } catch (IOException e) {
            throw failure("does not read its input: " + e.getMessage());
        }
    }

    /** Waits for the next line of output. */
    public String readLine() {
        return nextLine().orElseThrow(() -> failure("ended with status " + awaitExit() + " instead of answering"));
    }

    /** Writes a line and returns the answer. */
    public String ask(String line) {
        tell(line);
        return readLine();
    }

    /** Returns all further output, once the process has closed it. */
    public List<String> remainingLines() {
        return Stream.generate(this::nextLine)
                .takeWhile(Optional::isPresent)
                .flatMap(Optional::stream)
                .toList();
    }

    /** Returns what the process has written to stderr so far. */
    public String errors() {
        return String.join("", errors);
    }

    /** Ends the process's input. */
    public void closeInput() {
        try {
            process.getOutputStream().close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Waits for the process to end and returns its exit status. */
    public int awaitExit() {
        try {
            if (!process.waitFor(Await.PATIENCE)) {
                throw failure("did not exit");
            }
            errorReader.join(Await.PATIENCE);
            return process.exitValue();
        } catch (InterruptedException e) {
            throw Await.interrupted(e);
        }
    }

    /** Sends SIGKILL and waits until the process is gone. */
    public void kill() {
        process.toHandle().destroyForcibly();
        awaitExit();
    }

    /** Sends SIGSTOP and waits until the process has stopped. */
    public void pause() {
        signal("STOP");
        Await.until("process " + pid() + " has stopped", this::isStopped);
    }

    /** Sends SIGCONT. */
    public void resume() {
        signal("CONT");
    }

    /** Sends a signal, named without its SIG prefix. */
    public void signal(String name) {
        run(new ProcessBuilder("sh", "-c", "kill -s \"$0\" \"$1\"", name, Long.toString(pid())));
    }

    @Override
    public void close() {
        process.descendants().forEach(ProcessHandle::destroyForcibly);
        kill();
        process.destroyForcibly();
    }

    private boolean isStopped() {
        try {
            return Files.readString(Path.of("/proc/" + pid() + "/status")).contains("State:\tT");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private Optional<String> nextLine() {
        try {
            Optional<String> line = output.poll(Await.PATIENCE.toSeconds(), TimeUnit.SECONDS);
            if (line == null) {
                throw failure("printed nothing for " + Await.PATIENCE.toSeconds() + " s");
            }
            if (line.isEmpty()) {
                output.add(line);
            }
            return line;
        } catch (InterruptedException e) {
            throw Await.interrupted(e);
        }
    }

    private AssertionError failure(String what) {
        return new AssertionError("Process " + pid() + " " + what + "\nIts stderr:\n" + errors());
    }

    private static Thread pump(InputStream stream, Consumer<String> onLine, Runnable onEnd) {
        return Thread.ofPlatform().daemon().start(() -> {
            try (BufferedReader reader = new BufferedReader(new InputStreamReader(stream, UTF_8))) {
                reader.lines().forEach(onLine);
            } catch (IOException | UncheckedIOException closedByKill) {
                // The end of the stream is all that this can mean.
            } finally {
                onEnd.run();
            }
        });
    }
}
