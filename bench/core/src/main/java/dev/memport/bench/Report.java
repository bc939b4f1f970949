package dev.memport.bench;

import com.google.gson.GsonBuilder;
import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import java.math.BigDecimal;
import java.math.MathContext;

/** The results as Markdown tables and as JSON. */
final class Report {
    private Report() {}

    static String tables(Results results) {
        String row = "| %-18s | %-7s | %-28s | %9s | %9s |%n";
        StringBuilder text = new StringBuilder(row.formatted("Case", "Size", "Subject", "Median", "99th"))
                .append(row.formatted("-".repeat(18), "-".repeat(7), "-".repeat(28), "--------:", "--------:"));
        for (Measure measure : results.rounds.keySet()) {
            text.append(row.formatted(
                    measure.benchCase(),
                    measure.bytes() == 0 ? "" : measure.size(),
                    measure.subject(),
                    time(results.typical(measure, Round::p50)),
                    time(results.typical(measure, Round::p99))));
        }
        String line = "| %-54s | %7s | %-17s | %7s | %-6s |%n";
        text.append('\n')
                .append(line.formatted("Median of the rounds", "Value", "Quartiles", "At most", ""))
                .append(line.formatted("-".repeat(54), "------:", "-".repeat(17), "------:", "------"));
        for (Targets.Target target : Targets.of(results)) {
            Results.Spread measured = target.measured();
            boolean bounded = !Double.isNaN(target.most());
            text.append(line.formatted(
                    target.what(),
                    number(measured.median()),
                    number(measured.low()) + " to " + number(measured.high()),
                    bounded ? number(target.most()) : "",
                    !bounded ? "" : measured.median() <= target.most() ? "met" : "missed"));
        }
        if (results.rounds.keySet().stream()
                .anyMatch(measure -> measure.subject().contains("stand-in"))) {
            text.append(
                    "\nA stand-in row is memport's overhead over a software driver. It says nothing about hardware.\n");
        }
        results.skipped.forEach((what, why) -> text.append("\nSkipped " + what + ": " + why + "\n"));
        return text.toString();
    }

    static String json(Results results) {
        JsonArray rows = new JsonArray();
        for (Measure measure : results.rounds.keySet()) {
            JsonObject row = new JsonObject();
            row.addProperty("case", measure.benchCase());
            row.addProperty("subject", measure.subject());
            row.addProperty("bytes", measure.bytes());
            row.addProperty("p50_ns", Math.round(results.typical(measure, Round::p50)));
            row.addProperty("p99_ns", Math.round(results.typical(measure, Round::p99)));
            rows.add(row);
        }
        return new GsonBuilder().setPrettyPrinting().create().toJson(rows) + "\n";
    }

    static String time(double nanos) {
        return nanos < 1e3
                ? number(nanos) + " ns"
                : nanos < 1e6 ? number(nanos / 1e3) + " us" : number(nanos / 1e6) + " ms";
    }

    private static String number(double value) {
        return BigDecimal.valueOf(value)
                .round(new MathContext(3))
                .stripTrailingZeros()
                .toPlainString();
    }
}
