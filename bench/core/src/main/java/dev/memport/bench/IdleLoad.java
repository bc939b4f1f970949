package dev.memport.bench;

import dev.memport.bench.worker.Idler;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** The processor time that an idle service takes. It idles while the rounds run. */
final class IdleLoad implements AutoCloseable {
    /** Percentages of a core: with the JVM's own threads, and without. */
    record Percent(double process, double memport) {}

    private static final Duration SETTLING = Duration.ofSeconds(1);

    private final Process process;
    private final long firstNanos;
    private final long firstNanosOfMemport;
    private final long start;

    IdleLoad() throws IOException, InterruptedException {
        process = Processes.start(Processes.java(
                Idler.class, "bench-idle-" + ProcessHandle.current().pid()));
        process.inputReader().readLine();
        Thread.sleep(SETTLING);
        start = System.nanoTime();
        firstNanos = processorNanos("");
        firstNanosOfMemport = processorNanos("memport");
    }

    Percent percentOfACore() throws IOException {
        double scale = 100.0 / (System.nanoTime() - start);
        return new Percent(
                scale * (processorNanos("") - firstNanos), scale * (processorNanos("memport") - firstNanosOfMemport));
    }

    @Override
    public void close() {
        Processes.stop(List.of(process));
    }

    // The process's own counter moves in steps of 10 ms, too coarse for a thousandth of a core.
    private long processorNanos(String threadPrefix) throws IOException {
        long nanos = 0;
        try (var threads = Files.newDirectoryStream(Path.of("/proc/" + process.pid() + "/task"))) {
            for (Path thread : threads) {
                try {
                    if (Files.readString(thread.resolve("comm")).startsWith(threadPrefix)) {
                        nanos += Long.parseLong(
                                Files.readString(thread.resolve("schedstat")).split(" ", -1)[0]);
                    }
                } catch (NoSuchFileException ended) {
                    // A compiler thread that is no longer needed.
                }
            }
        }
        return nanos;
    }
}
