package dev.memport.bench;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toList;

import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** An SVG with one group of bars for each comparison. Each group has its own linear scale. */
final class Chart {
    private static final int WIDTH = 720;
    private static final int BARS_LEFT = 110;
    private static final int LONGEST_BAR = 520;
    private static final int ROW = 20;

    private Chart() {}

    static String svg(Results results) {
        Map<String, List<Measure>> groups = results.rounds.keySet().stream()
                .filter(measure -> measure.bytes() != 0 && !measure.subject().matches("memport.+"))
                .sorted(Comparator.comparing(Measure::benchCase).thenComparingLong(Measure::bytes))
                .collect(groupingBy(
                        measure -> measure.benchCase() + ", " + measure.size(), LinkedHashMap::new, toList()));
        groups.values().removeIf(rows -> rows.size() < 2);
        StringBuilder body = new StringBuilder(text(12, 24, "bold", "Median time; shorter is better"));
        int y = 34;
        for (var group : groups.entrySet()) {
            y += ROW + 8;
            body.append(text(12, y, "bold", group.getKey()));
            List<Measure> rows = group.getValue().stream()
                    .sorted(Comparator.comparingDouble(measure -> results.typical(measure, Round::p50)))
                    .toList();
            double slowest = results.typical(rows.getLast(), Round::p50);
            for (Measure measure : rows) {
                y += ROW;
                double nanos = results.typical(measure, Round::p50);
                int length = (int) Math.max(1, nanos / slowest * LONGEST_BAR);
                String colour = measure.subject().equals("memport") ? "#0b62c4" : "#a9b1ba";
                body.append(text(24, y, "normal", measure.subject()))
                        .append("<rect x='" + BARS_LEFT + "' y='" + (y - 12) + "' width='" + length
                                + "' height='15' fill='" + colour + "'/>\n")
                        .append(text(BARS_LEFT + length + 6, y, "normal", Report.time(nanos)));
            }
        }
        return "<svg xmlns='http://www.w3.org/2000/svg' width='" + WIDTH + "' height='" + (y + ROW)
                + "' font-family='sans-serif' font-size='13' fill='#1f2328'>\n"
                + "<rect width='100%' height='100%' fill='white'/>\n" + body + "</svg>\n";
    }

    private static String text(int x, int y, String weight, String content) {
        return "<text x='" + x + "' y='" + y + "' font-weight='" + weight + "'>" + content + "</text>\n";
    }
}
