package dev.memport.bench;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Checks that the benchmarks run and what they report, never how fast anything is. */
class BenchCommandIT {
    @TempDir
    Path folder;

    @BeforeAll
    static void twoCores() {
        Needs.that(Runtime.getRuntime().availableProcessors() > 1, "this machine has one core");
    }

    @Test
    void aComparisonWritesItsTableRowsAndChart() throws Exception {
        Needs.program("gcc", "gcc");
        Path json = folder.resolve("rows.json");
        Path svg = folder.resolve("chart.svg");

        String table = Child.run(bench(
                "--quick",
                "--without=iceoryx2",
                "--without=umf",
                "--without=" + Plan.MANY_IMPORTERS,
                "--without=" + Plan.MANY_LIVE,
                "--without=" + Plan.FEW_LIVE,
                "--case=handoff",
                "--case=handoff-blocking",
                "--case=handoff-full",
                "--case=import-cached",
                "--case=import-first",
                "--json=" + json,
                "--svg=" + svg));

        List<JsonElement> rows =
                JsonParser.parseString(Files.readString(json)).getAsJsonArray().asList();
        assertThat(rows).map(JsonElement::getAsJsonObject).allSatisfy(row -> {
            assertThat(row.keySet()).containsExactly("case", "subject", "bytes", "p50_ns", "p99_ns");
            assertThat(row.get("p50_ns").getAsLong())
                    .isBetween(1L, row.get("p99_ns").getAsLong());
        });
        assertThat(rows)
                .map(row -> row.getAsJsonObject().get("subject").getAsString())
                .contains("memport", "aeron", "spin", "futex", "socket", "filechannel");
        assertThat(table).contains("handoff-blocking 64 B, memport / futex").doesNotContain("Skipped spin");
        assertThat(DocumentBuilderFactory.newInstance()
                        .newDocumentBuilder()
                        .parse(svg.toFile())
                        .getElementsByTagName("rect")
                        .getLength())
                .isGreaterThan(5);
    }

    @Test
    void jmhMeasuresImportsFromASecondProcess() {
        assertThat(Child.run(bench("--jmh", "--quick", "--case=import", "--case=handoff")))
                .containsPattern("Operations.importFirstAndClose +host +avgt")
                .containsPattern("Operations.importCachedAndClose +host +avgt")
                .containsPattern("Operations.handoff +host +avgt");
    }

    @Test
    void theCatalogIsMeasuredSmallAndLarge() {
        assertThat(Child.run(bench("--catalog", "--quick")))
                .containsPattern("pooled +100( +[0-9.,]+){4}\n")
                .containsPattern("plain +5000( +[0-9.,]+){4}$");
    }

    @Test
    void anUnknownCaseIsOneClearMessage() {
        try (Child child = Child.start(bench("--case=hand-off"))) {
            assertThat(child.awaitExit()).isEqualTo(1);
            assertThat(child.errors())
                    .contains("no case 'hand-off'", "handoff-full")
                    .hasLineCount(1);
        }
    }

    private static ProcessBuilder bench(String... arguments) {
        ProcessBuilder builder = Child.java(BenchCommand.class, arguments);
        builder.command().add(1, "-Dmemport.root=" + Needs.checkout());
        return builder;
    }
}
