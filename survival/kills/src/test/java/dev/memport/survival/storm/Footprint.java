package dev.memport.survival.storm;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** What a process uses of the things that leak. */
record Footprint(long privateKib, long mappings, long descriptors, long threads) {
    static Footprint of(long pid) {
        Path process = Path.of("/proc/" + pid);
        try (Stream<Path> descriptors = Files.list(process.resolve("fd"))) {
            List<String> status = Files.readAllLines(process.resolve("status"));
            return new Footprint(
                    field(status, "RssAnon:"),
                    Files.readAllLines(process.resolve("maps")).size(),
                    descriptors.count(),
                    field(status, "Threads:"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The slack is for what is in flight and for the JIT. It does not grow with the storm's length. */
    boolean isFlatSince(Footprint start) {
        return privateKib <= start.privateKib + 48 * 1024
                && mappings <= start.mappings + 24
                && descriptors <= start.descriptors + 8
                && threads <= start.threads + 2;
    }

    private static long field(List<String> status, String name) {
        return status.stream()
                .filter(line -> line.startsWith(name))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
                .sum();
    }
}
