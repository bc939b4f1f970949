package dev.memport.bench;

import dev.memport.bench.worker.Idler;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** The processor time that an idle service takes, the JVM's own threads included. It idles while the rounds run. */
final class IdleLoad implements AutoCloseable {
    private static final Duration SETTLING = Duration.ofSeconds(2);

    private final Process process;
    private final long firstNanos;
    private final long start;

    IdleLoad() throws IOException, InterruptedException {
        process = Processes.start(Processes.java(
                Idler.class, "bench-idle-" + ProcessHandle.current().pid()));
        process.inputReader().readLine();
        Thread.sleep(SETTLING);
        start = System.nanoTime();
        firstNanos = processorNanos();
    }

    double percentOfACore() throws IOException {
        return 100.0 * (processorNanos() - firstNanos) / (System.nanoTime() - start);
    }

    @Override
    public void close() {
        Processes.stop(List.of(process));
    }

    // The process's own counter moves in steps of 10 ms, too coarse for a thousandth of a core.
    private long processorNanos() throws IOException {
        long nanos = 0;
        try (var threads = Files.newDirectoryStream(Path.of("/proc/" + process.pid() + "/task"))) {
            for (Path thread : threads) {
                try {
                    nanos += Long.parseLong(
                            Files.readString(thread.resolve("schedstat")).split(" ", -1)[0]);
                } catch (NoSuchFileException ended) {
                    // A compiler thread that is no longer needed.
                }
            }
        }
        return nanos;
    }
}
