package dev.memport.bench.python;

import dev.memport.bench.python.Ways.Way;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;

/** Times a 16 MiB handoff to Python and its reply, each way in alternating rounds, and prints a table of medians. */
public final class PythonBench {
    /** How many rounds' time each way runs first, so that the JIT compiler has finished. */
    private static final int WARM_UP = 6;

    private static final class Timed {
        final Way way;
        final double[] micros;

        Timed(Way way, int rounds) {
            this.way = way;
            this.micros = new double[rounds];
        }
    }

    private PythonBench() {}

    /** Takes the number of rounds, and the milliseconds that each way runs in a round. */
    public static void main(String[] arguments) throws IOException, InterruptedException {
        if (arguments.length > 2 || !Arrays.stream(arguments).allMatch(number -> number.matches("[1-9][0-9]{0,4}"))) {
            System.err.println("Usage: bench/python/run [ROUNDS [MILLISECONDS_EACH]]");
            System.exit(2);
        }
        int rounds = arguments.length > 0 ? Integer.parseInt(arguments[0]) : 15;
        int millis = arguments.length > 1 ? Integer.parseInt(arguments[1]) : 400;
        try (Ways ways = new Ways()) {
            Timed ours = new Timed(ways.memport(false), rounds);
            Timed sleeping = new Timed(ways.memport(true), rounds);
            Timed socket = new Timed(ways.socket(), rounds);
            Timed attaching = new Timed(ways.sharedMemory(), rounds);
            Timed python = new Timed(ways.memportFromPython(), rounds);
            Timed iceoryx2 = new Timed(ways.iceoryx2FromPython(), rounds);
            measure(List.of(socket, attaching, ours, sleeping, iceoryx2, python), rounds, millis);

            System.out.println(
                    "| 16 MiB and its reply | Beside | memport, us | Other, us | Times as fast (range) | Target |");
            System.out.println("|---|---|---|---|---|---|");
            print("Java to Python | Unix socket", ours, socket, 20);
            print("Java to Python | SharedMemory, attached for each message", ours, attaching, 1);
            print("Java to Python, never spinning | SharedMemory, attached for each message", sleeping, attaching, 0);
            print("Java to Python | iceoryx2, Python to Python, spinning", ours, iceoryx2, 0);
            print("Python to Python, spinning | iceoryx2, Python to Python, spinning", python, iceoryx2, 0);
        }
    }

    private static void measure(List<Timed> all, int rounds, int millis) throws IOException, InterruptedException {
        for (Timed timed : all) {
            timed.way.medianMicros(WARM_UP * millis);
        }
        for (int round = 0; round < rounds; round++) {
            for (Timed timed : round % 2 == 0 ? all : all.reversed()) {
                timed.micros[round] = timed.way.medianMicros(millis);
            }
        }
    }

    /** A target of 0 means that the figure is only reported. */
    private static void print(String label, Timed ours, Timed other, int target) {
        double[] ratios = IntStream.range(0, ours.micros.length)
                .mapToDouble(round -> other.micros[round] / ours.micros[round])
                .sorted()
                .toArray();
        System.out.printf(
                Locale.ROOT,
                "| %s | %.1f | %.1f | %.2f (%.2f to %.2f) | %s |%n",
                label,
                median(ours.micros),
                median(other.micros),
                median(ratios),
                ratios[0],
                ratios[ratios.length - 1],
                target == 0 ? "none" : target + (median(ratios) >= target ? ": met" : ": missed"));
    }

    private static double median(double[] values) {
        double[] sorted = Arrays.stream(values).sorted().toArray();
        return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
    }
}
