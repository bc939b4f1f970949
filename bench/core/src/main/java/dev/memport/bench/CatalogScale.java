package dev.memport.bench;

import dev.memport.Catalog;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;

/**
 * Shows what a get costs, and how many descriptors its process has open, in a small catalog and in a large one. The
 * publisher has exited, and each get takes a random name and closes the region.
 */
final class CatalogScale {
    private static final int FEW = 100;
    private static final int MANY = 100_000;
    private static final int REGION_BYTES = 64;

    private CatalogScale() {}

    /** Fills a catalog, or measures it. Each runs in a JVM of its own. */
    public static void main(String[] arguments) throws IOException {
        int entries = Integer.parseInt(arguments[2]);
        if (arguments[0].equals("fill")) {
            fill(arguments[1], entries, Boolean.parseBoolean(arguments[3]));
        } else {
            System.out.println(measure(arguments[1], entries, Integer.parseInt(arguments[3])));
        }
    }

    static void run(boolean quick) throws IOException, InterruptedException {
        System.out.println("regions   entries  get p50 us  get p99 us  descriptors  Memport.open ms");
        for (boolean pooled : List.of(true, false)) {
            for (int entries : List.of(FEW, quick ? MANY / 20 : MANY)) {
                String namespace = "bench-catalog-" + ProcessHandle.current().pid();
                // Tied, so that an interrupted run leaves nothing that a sweep would keep.
                try (Memport memport = Memport.builder().namespace(namespace).open()) {
                    var _ = memport.catalogBuilder("default").tieToThisProcess().open();
                    inNewProcess("fill", namespace, entries, pooled);
                    String row = inNewProcess("measure", namespace, entries, quick ? 10_000 : 100_000);
                    System.out.printf("%-8s %8d %s%n", pooled ? "pooled" : "plain", entries, row);
                }
            }
        }
    }

    private static void fill(String namespace, int entries, boolean pooled) {
        try (Memport memport = Memport.builder().namespace(namespace).open();
                Pool pool = memport.device("host").pool(1L << 30)) {
            Catalog catalog = memport.catalog();
            for (int i = 0; i < entries; i++) {
                try (Region region = pooled
                        ? pool.allocate(REGION_BYTES)
                        : memport.device("host").allocate(REGION_BYTES)) {
                    catalog.publish("tensor " + i, region);
                }
            }
        }
    }

    private static String measure(String namespace, int entries, int gets) throws IOException {
        long opening = System.nanoTime();
        try (Memport memport = Memport.builder().namespace(namespace).open()) {
            opening = System.nanoTime() - opening;
            Catalog catalog = memport.catalog();
            SplittableRandom random = new SplittableRandom(1);
            long[] nanos = new long[gets];
            long descriptors = 0;
            // The first half warms up.
            for (int i = -gets; i < gets; i++) {
                String name = "tensor " + random.nextInt(entries);
                long start = System.nanoTime();
                catalog.get(name).close();
                nanos[Math.max(i, 0)] = System.nanoTime() - start;
                if (i % 1000 == 0) {
                    descriptors = Math.max(descriptors, openDescriptors());
                }
            }
            Arrays.sort(nanos);
            return "%11.1f %11.1f %12d %16.0f"
                    .formatted(nanos[gets / 2] / 1e3, nanos[gets / 100 * 99] / 1e3, descriptors, opening / 1e6);
        }
    }

    private static long openDescriptors() throws IOException {
        try (Stream<Path> descriptors = Files.list(Path.of("/proc/self/fd"))) {
            return descriptors.count();
        }
    }

    private static String inNewProcess(Object... arguments) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(Processes.java(CatalogScale.class));
        Stream.of(arguments).map(String::valueOf).forEach(command::add);
        Process process = Processes.start(command);
        String line = process.inputReader().readLine();
        if (process.waitFor() != 0) {
            throw new IOException("the process that should " + arguments[0] + " the catalog failed");
        }
        return String.valueOf(line);
    }
}
