package dev.memport.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Runs every row for a moment, again and again, forwards and backwards in turn. */
final class Rounds {
    private static final int LEAST_SAMPLES = 3;
    private static final int CALLS_TO_COMPILE = 10_000;
    private static final long LONGEST_WARM_UP_NANOS = 1_500_000_000;

    private final Subjects subjects;
    private final long nanosEach;
    private final Results results = new Results();
    private final Map<Measure, Integer> samples = new LinkedHashMap<>();

    Rounds(Subjects subjects, long millisEach) {
        this.subjects = subjects;
        nanosEach = millisEach * 1_000_000;
    }

    Results run(List<Measure> plan, int warmUps, int count) throws IOException, InterruptedException {
        for (Measure measure : plan) {
            if (isPossible(measure)) {
                samples.put(measure, LEAST_SAMPLES);
            }
        }
        List<Measure> rows = List.copyOf(samples.keySet());
        for (int pass = 0; pass < warmUps; pass++) {
            System.err.println("Warming up, pass " + (pass + 1) + " of " + warmUps);
            for (Measure measure : rows) {
                warmUp(measure);
            }
        }
        for (int round = 0; round < count; round++) {
            System.err.println("Round " + (round + 1) + " of " + count);
            for (Measure measure : round % 2 == 0 ? rows : rows.reversed()) {
                results.add(measure, subjects.get(measure).run(measure, samplesOf(measure)));
            }
        }
        return results;
    }

    private boolean isPossible(Measure measure) throws IOException, InterruptedException {
        if (results.skipped.containsKey(measure.subject())) {
            return false;
        }
        long needed = measure.subject().equals("aeron") ? 512 * Plan.MIB : 4 * measure.bytes();
        if (needed > Files.getFileStore(Path.of("/dev/shm")).getUsableSpace()) {
            results.skipped.put(measure.subject() + " at " + measure.size(), "/dev/shm is too small");
            return false;
        }
        try {
            subjects.get(measure);
            return true;
        } catch (IOException noToolchain) {
            results.skipped.put(measure.subject(), String.valueOf(noToolchain.getMessage()));
            return false;
        }
    }

    /** Lets the compilers work, and finds how many samples fill a round. */
    private void warmUp(Measure measure) throws IOException, InterruptedException {
        long begun = System.nanoTime();
        long calls = isCompiledLate(measure) ? CALLS_TO_COMPILE : 0;
        long done = 0;
        long elapsed;
        do {
            int count = samplesOf(measure);
            done += count;
            long start = System.nanoTime();
            subjects.get(measure).run(measure, count);
            long fitting = count * nanosEach / (System.nanoTime() - start);
            int most = measure.benchCase().equals("import-first") ? 500 : 1_000_000;
            samples.put(measure, Math.clamp(Math.min(fitting, count * 30L), LEAST_SAMPLES, most));
            elapsed = System.nanoTime() - begun;
        } while (elapsed < nanosEach * 3 / 2 || (done < calls && elapsed < LONGEST_WARM_UP_NANOS));
    }

    // The JVM compiles a method only after thousands of calls, and these rows are the quickest way to make them.
    private static boolean isCompiledLate(Measure measure) {
        return List.of("memport", "aeron").contains(measure.subject().split(" ", -1)[0])
                && measure.benchCase().startsWith("handoff")
                && measure.bytes() < Plan.MIB;
    }

    private int samplesOf(Measure measure) {
        return samples.getOrDefault(measure, LEAST_SAMPLES);
    }
}
