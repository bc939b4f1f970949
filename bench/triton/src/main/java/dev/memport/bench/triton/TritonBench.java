package dev.memport.bench.triton;

import static dev.memport.bench.triton.Case.Side.MEMPORT;
import static dev.memport.bench.triton.Case.Side.NVIDIA;
import static dev.memport.bench.triton.Case.Side.PERF_ANALYZER;

import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/** Times every case in alternating rounds, and prints a table of medians. */
public final class TritonBench {
    private static final int SMALL = 64;
    private static final int MEDIUM = 1 << 20;
    private static final int LARGE = 16 << 20;
    private static final List<String> PROTOCOLS = List.of("http", "grpc");

    /** How many rounds' time a small case of ours runs first, so that the JIT compiler has finished. */
    private static final int HTTP_WARM_UP = 15;

    /** gRPC has far more code to compile, in both processes. */
    private static final int GRPC_WARM_UP = 50;

    /** Each run of it takes a second or more. */
    private static final int PERF_ANALYZER_ROUNDS = 2;

    /** A target of 0 means that the figure is only reported. */
    private record Row(String measure, Case ours, Case theirs, int target) {}

    private TritonBench() {}

    /** Takes the number of rounds, and the milliseconds that each case runs in a round. */
    public static void main(String[] arguments) {
        if (arguments.length > 2
                || !List.of(arguments).stream().allMatch(number -> number.matches("[1-9][0-9]{0,5}"))) {
            System.err.println("Usage: bench/triton/run [ROUNDS [MILLISECONDS_EACH]]");
            System.exit(2);
        }
        int rounds = arguments.length > 0 ? Integer.parseInt(arguments[0]) : 7;
        Duration each = Duration.ofMillis(arguments.length > 1 ? Integer.parseInt(arguments[1]) : 300);
        List<Row> rows = rows();
        Map<Case, List<Double>> rates = measure(rows, rounds, each);
        System.out.println("| Measure | Size | Protocol | memport, us | NVIDIA, us | Times as fast (range) | Target |");
        System.out.println("|---|---|---|---|---|---|---|");
        for (Row row : rows) {
            print(row, Objects.requireNonNull(rates.get(row.ours())), Objects.requireNonNull(rates.get(row.theirs())));
        }
    }

    private static List<Row> rows() {
        List<Row> rows = new ArrayList<>();
        Case pythonBinary = new Case(NVIDIA, NVIDIA, "http", false, LARGE);
        for (boolean shared : List.of(true, false)) {
            for (String protocol : PROTOCOLS) {
                Case ours = new Case(MEMPORT, NVIDIA, protocol, shared, LARGE);
                rows.add(new Row(
                        "Our client, " + ours.mode() + ", beside Python's binary HTTP",
                        ours,
                        pythonBinary,
                        shared ? 10 : 0));
            }
        }
        for (int bytes : List.of(SMALL, MEDIUM)) {
            for (String protocol : PROTOCOLS) {
                Case ours = new Case(MEMPORT, NVIDIA, protocol, true, bytes);
                rows.add(new Row(
                        "Our client beside Python's, shared",
                        ours,
                        new Case(NVIDIA, NVIDIA, protocol, true, bytes),
                        1));
            }
        }
        for (int bytes : List.of(SMALL, LARGE)) {
            for (String protocol : PROTOCOLS) {
                Case ours = new Case(MEMPORT, MEMPORT, protocol, true, bytes);
                rows.add(new Row(
                        "Our server beside Triton, shared", ours, new Case(MEMPORT, NVIDIA, protocol, true, bytes), 2));
            }
        }
        for (String protocol : PROTOCOLS) {
            rows.add(new Row(
                    "Our server beside Triton, perf_analyzer, shared",
                    new Case(PERF_ANALYZER, MEMPORT, protocol, true, SMALL),
                    new Case(PERF_ANALYZER, NVIDIA, protocol, true, SMALL),
                    0));
        }
        return rows;
    }

    private static Map<Case, List<Double>> measure(List<Row> rows, int rounds, Duration each) {
        LinkedHashMap<Case, List<Double>> rates = new LinkedHashMap<>();
        for (Row row : rows) {
            rates.put(row.ours(), new ArrayList<>());
            rates.put(row.theirs(), new ArrayList<>());
        }
        try (Peers peers = new Peers()) {
            for (Case timed : rates.keySet()) {
                boolean compiles = timed.server() == MEMPORT && timed.bytes() == SMALL;
                int warmUp = timed.protocol().equals("grpc") ? GRPC_WARM_UP : HTTP_WARM_UP;
                if (timed.client() != PERF_ANALYZER) {
                    peers.requestsPerSecond(timed, compiles ? each.multipliedBy(warmUp) : each);
                }
            }
            for (int round = 0; round < rounds; round++) {
                (round % 2 == 0 ? rates : rates.reversed()).forEach((timed, results) -> {
                    if (timed.client() != PERF_ANALYZER || results.size() < PERF_ANALYZER_ROUNDS) {
                        results.add(peers.requestsPerSecond(timed, each));
                    }
                });
            }
        }
        return rates;
    }

    private static void print(Row row, List<Double> ours, List<Double> theirs) {
        List<Double> ratios = IntStream.range(0, ours.size())
                .mapToObj(round -> ours.get(round) / theirs.get(round))
                .sorted()
                .toList();
        String verdict = row.target() + (median(ratios) >= row.target() ? ": met" : ": missed");
        System.out.printf(
                Locale.ROOT,
                "| %s | %s | %s | %.0f | %.0f | %.2f (%.2f to %.2f) | %s |%n",
                row.measure(),
                row.ours().size(),
                row.ours().protocol(),
                1e6 / median(ours),
                1e6 / median(theirs),
                median(ratios),
                ratios.getFirst(),
                ratios.getLast(),
                row.target() == 0 ? "none" : verdict);
    }

    private static double median(List<Double> values) {
        List<Double> sorted = values.stream().sorted().toList();
        return (sorted.get(sorted.size() / 2) + sorted.get((sorted.size() - 1) / 2)) / 2;
    }
}
