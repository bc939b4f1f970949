package dev.memport.cli;

import dev.memport.cli.io.Text;
import dev.memport.internal.sweep.Survey;
import dev.memport.internal.sweep.Survey.HolderRow;
import dev.memport.internal.sweep.Survey.NameRow;
import dev.memport.internal.sweep.Survey.RegionRow;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.StringJoiner;

/** A namespace for people: a line for each name, and one for each region that has none. */
final class LsTable {
    private static final String NONE = "-";

    private LsTable() {}

    static String of(Survey survey, String defaultCatalog) {
        Map<String, RegionRow> byId = new HashMap<>();
        survey.regions.forEach(region -> byId.put(region.id(), region));
        Map<String, RegionRow> unnamed = new HashMap<>(byId);
        List<List<String>> rows = new ArrayList<>();
        // The name comes last, since it may have spaces and wide characters.
        rows.add(List.of("REGION", "PROVIDER", "BYTES", "TYPE", "HOLDERS", "NAME"));
        for (NameRow name : survey.names) {
            String id = Objects.requireNonNullElse(Survey.regionIdOf(name.handle()), NONE);
            RegionRow region = byId.get(id);
            unnamed.remove(id);
            String catalog = name.catalog().equals(defaultCatalog) ? "" : " (in " + name.catalog() + ")";
            rows.add(List.of(
                    id,
                    name.handle().provider(),
                    Long.toString(name.handle().size()),
                    name.handle().type().toString(),
                    region == null ? "catalog" : holders(region.holders()),
                    name.name() + catalog));
        }
        for (RegionRow region : survey.regions) {
            if (unnamed.containsKey(region.id())) {
                String bytes = Long.toString(region.bytes());
                rows.add(List.of(region.id(), region.provider(), bytes, NONE, holders(region.holders()), NONE));
            }
        }
        return aligned(rows);
    }

    static String holders(List<HolderRow> holders) {
        Map<String, Integer> counts = new LinkedHashMap<>();
        holders.forEach(holder -> counts.merge(describe(holder), 1, Integer::sum));
        StringJoiner text = new StringJoiner(", ").setEmptyValue("none");
        counts.forEach((holder, count) -> text.add(count == 1 ? holder : holder + " x" + count));
        return Text.printable(text.toString());
    }

    private static String describe(HolderRow holder) {
        return switch (holder.kind()) {
            case "transfer" -> "transfer (" + Math.ceilDiv(Long.parseLong(holder.detail()), 1000) + " s left)";
            default -> holder.kind() + (holder.detail().isEmpty() ? "" : " " + holder.detail());
        };
    }

    private static String aligned(List<List<String>> rows) {
        int[] widths = new int[rows.getFirst().size() - 1];
        for (List<String> row : rows) {
            for (int column = 0; column < widths.length; column++) {
                widths[column] = Math.max(widths[column], row.get(column).length());
            }
        }
        StringJoiner table = new StringJoiner("\n");
        for (List<String> row : rows) {
            StringBuilder line = new StringBuilder();
            for (int column = 0; column < widths.length; column++) {
                String cell = row.get(column);
                line.append(cell).repeat(' ', widths[column] - cell.length() + 2);
            }
            table.add(Text.printable(line + row.getLast()));
        }
        return table.toString();
    }
}
