package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.internal.os.Names;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import tools.jackson.core.JsonParser;
import tools.jackson.core.ObjectReadContext;
import tools.jackson.core.json.JsonFactory;

/** {@code put}, {@code get}, {@code rm}, {@code ls} and {@code sweep}. */
class NamesTest extends Sandbox {
    @ParameterizedTest
    @ValueSource(strings = {"../x", " a b ", "体积 🙂", "-o", "@/etc/hostname", "%s${x}", "\"q\\\"", "a\nb\033[2J", "ls"})
    void aNameStaysText(String name) {
        memportReading(noise(9), "put", "--", name, "-").succeeded();
        assertThat(library().catalog().list()).containsExactly(name);
        assertThat(memport("get", "--", name).succeeded()).endsWith(sha256(noise(9)));
        assertThat(values(memport("ls", "--json").succeeded(), "name")).containsExactly(name);
        assertThat(memport("ls").succeeded())
                .hasLineCount(2)
                .doesNotContain("\033")
                .contains(
                        name.replace("\n", "\\u000a").replace("\033", "\\u001b").stripTrailing());
        memport("rm", "--", name).succeeded();
        memport("get", "--", name).refused(3, "no entry");
        memport("rm", "--", name).refused(3, "no entry");
    }

    @Test
    void replacingIsExplicit() {
        String handle = memportReading(noise(1), "put", "x", "-").succeeded();
        memportReading(noise(2), "put", "x", "-").refused(7, "'x'", "--replace");
        assertThat(memport("import", handle).succeeded()).endsWith(sha256(noise(1)));
        memportReading(noise(3), "put", "x", "-", "--replace").succeeded();
        assertThat(memport("get", "x").succeeded()).endsWith(sha256(noise(3)));
    }

    @Test
    void aBadNameIsRefusedBeforeTheFileIsRead() {
        memport("put", "", "missing").refused(2, "empty");
        memport("put", "x".repeat(256), "missing").refused(2, "255");
        memport("put", "caf\ufffd", "missing").refused(2, "UTF-8");
    }

    @Test
    void getWaitsForAName() {
        memport("get", "late", "--wait", "0.01", "-o", folder.resolve("out")).refused(3, "'late'", "in time");
        assertThat(folder).isEmptyDirectory();
        var waiting = CompletableFuture.supplyAsync(() -> memport("get", "late", "--wait", "600"));
        Await.until("get has made the catalog to wait in", () -> !shmFiles().isEmpty());
        memportReading(noise(4), "put", "late", "-").succeeded();
        assertThat(waiting.join().succeeded()).endsWith(sha256(noise(4)));
    }

    @Test
    void lsShowsEveryKindOfHolderAndEveryCatalog() {
        memport("put", "empty", "-").succeeded();
        memportReading(noise(7), "put", "--catalog", "other", "seven", "-").succeeded();
        try (Region region = library().device("host").allocate(33);
                Sender sender = library().sender("frames")) {
            sender.trySend(region, 0);
            var transfer = region.transfer();
            assertThat(memport("ls").succeeded().lines())
                    .satisfiesExactly(
                            line -> assertThat(line).matches("REGION +PROVIDER +BYTES +TYPE +HOLDERS +NAME"),
                            line -> assertThat(line).matches("- +host +0 +uint8\\[0] +catalog +empty"),
                            line -> assertThat(line)
                                    .matches("\\S+ +host +7 +uint8\\[7] +catalog +seven \\(in other\\)"),
                            line -> assertThat(line)
                                    .contains(
                                            " 33 ",
                                            "process " + ProcessHandle.current().pid(),
                                            "channel frames",
                                            "transfer ("));
            String json = memport("ls", "--json").succeeded();
            assertThat(values(json, "kind")).containsExactlyInAnyOrder("catalog", "process", "channel", "transfer");
            assertThat(values(json, "id")).contains(values(json, "region").getLast());
            library().importRegion(transfer).close();
            try (var receiver = library().receiver("frames")) {
                receiver.poll().close();
            }
        }
        memport("rm", "seven").refused(3, "no entry");
        memport("rm", "--catalog", "other", "seven").succeeded();
    }

    @Test
    void anEmptyNamespaceHasNoResultButJson() {
        assertThat(memport("ls").succeeded()).isEmpty();
        assertThat(memport("sweep").succeeded()).isEmpty();
        assertThat(memport("ls", "--json").succeeded())
                .isEqualTo("{\"namespace\":\"%s\",\"regions\":[],\"names\":[]}", namespace);
    }

    @Test
    void sweepReportsWhatItLeavesAndKeepsNames() throws IOException {
        memportReading(noise(9), "put", "kept", "-").succeeded();
        Path planted = Files.createDirectory(Path.of("/dev/shm", Names.data(Names.keyOf(namespace), 1, 1)));
        try {
            Outcome sweep = memport("sweep");
            assertThat(sweep.status()).isEqualTo(6);
            assertThat(sweep.err()).contains(planted + " is not a plain file");
        } finally {
            Files.delete(planted);
        }
        assertThat(memport("get", "kept").succeeded()).endsWith(sha256(noise(9)));
    }

    private static List<String> values(String json, String key) {
        List<String> values = new ArrayList<>();
        try (JsonParser parser = new JsonFactory().createParser(ObjectReadContext.empty(), json)) {
            while (parser.nextToken() != null) {
                if (parser.currentToken().isScalarValue() && key.equals(parser.currentName())) {
                    values.add(parser.getString());
                }
            }
        }
        return values;
    }
}
