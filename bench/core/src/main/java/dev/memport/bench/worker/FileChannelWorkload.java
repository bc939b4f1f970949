package dev.memport.bench.worker;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.ValueLayout;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/** An import by hand, at its quickest: open, map in a confined arena, read the first word, unmap. */
final class FileChannelWorkload implements Workload {
    private final Path file;

    FileChannelWorkload(Path folder) {
        file = folder.resolve("mapped");
    }

    @Override
    public void lead(String benchCase, long bytes, double[] samples) throws IOException {
        if (Files.notExists(file)) {
            // One page of data, as memport's exporter writes; more would make each fault map its neighbours too.
            Files.write(file, new byte[] {1, 1, 1, 1, 1, 1, 1, 1});
        }
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            long word;
            try (Arena arena = Arena.ofConfined();
                    FileChannel channel = FileChannel.open(file, READ, WRITE)) {
                word = channel.map(FileChannel.MapMode.READ_WRITE, 0, bytes, arena)
                        .get(ValueLayout.JAVA_LONG, 0);
            }
            samples[i] = (double) (System.nanoTime() - start);
            Payloads.check(word, 1, Long.BYTES);
        }
    }

    @Override
    public void follow(String benchCase, long bytes, int count) {
        throw new IllegalStateException("This subject has one process");
    }

    @Override
    public void close() {}
}
