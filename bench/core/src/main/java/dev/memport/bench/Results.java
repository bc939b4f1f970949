package dev.memport.bench;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Every round of every row. */
final class Results {
    /** The median of some rounds, and their quartiles. */
    record Spread(double low, double median, double high) {
        static Spread of(DoubleStream values) {
            double[] sorted = values.sorted().toArray();
            int last = sorted.length - 1;
            return new Spread(
                    sorted[last / 4], (sorted[last / 2] + sorted[last - last / 2]) / 2, sorted[last - last / 4]);
        }
    }

    final Map<Measure, List<Round>> rounds = new LinkedHashMap<>();
    /** Why a subject or row is missing. */
    final Map<String, String> skipped = new LinkedHashMap<>();

    IdleLoad.@Nullable Percent idle;

    void add(Measure measure, Round round) {
        rounds.computeIfAbsent(measure, _ -> new ArrayList<>()).add(round);
    }

    boolean has(Measure measure) {
        return rounds.containsKey(measure);
    }

    Spread spread(Measure measure, ToDoubleFunction<Round> figure) {
        return Spread.of(of(measure).stream().mapToDouble(figure));
    }

    double median(Measure measure, ToDoubleFunction<Round> figure) {
        return spread(measure, figure).median();
    }

    /**
     * Returns the geometric mean of the middle half of the rounds. When about half of them fall in each of the machine's
     * states, the medians of two rows can land in different ones.
     */
    double typical(Measure measure, ToDoubleFunction<Round> figure) {
        double[] sorted = of(measure).stream().mapToDouble(figure).sorted().toArray();
        int outer = sorted.length / 4;
        return Math.exp(Arrays.stream(sorted, outer, sorted.length - outer)
                .map(Math::log)
                .average()
                .orElseThrow());
    }

    /** Divides round by round, so that a change in the machine's state between rounds cancels out. */
    Spread ratio(Measure over, Measure under) {
        return Spread.of(IntStream.range(0, of(over).size())
                .mapToDouble(round ->
                        of(over).get(round).p50() / of(under).get(round).p50()));
    }

    private List<Round> of(Measure measure) {
        return rounds.getOrDefault(measure, List.of());
    }
}
