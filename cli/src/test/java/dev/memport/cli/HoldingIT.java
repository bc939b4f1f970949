package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** How long commands hold their regions, and what a signal leaves. */
class HoldingIT extends Installed {
    private static final byte[] DATA = noise(3 << 20);

    @BeforeEach
    void writeData() throws IOException {
        file("data", DATA);
    }

    @Test
    void theMemoryLastsUntilTheLastHoldersStdinCloses() {
        try (Child exporter = start("export data");
                Child importer = start("import - --hold")) {
            String handle = exporter.readLine();
            assertThat(importer.ask(handle)).startsWith("type: ");
            assertThat(memport("ls").succeeded()).contains("process " + exporter.pid(), "process " + importer.pid());
            exporter.closeInput();
            assertThat(finish(exporter)).isEqualTo(new Outcome(0, "", ""));
            assertThat(memport("import", handle).succeeded()).endsWith(sha256(DATA));
            importer.closeInput();
            assertThat(finish(importer).succeeded()).endsWith(sha256(DATA));
            assertThat(shmFiles()).isEmpty();
        }
    }

    @ParameterizedTest
    @CsvSource({"INT, 130, export data", "TERM, 143, export - <data"})
    void aSignalEndsAnExportCleanly(String signal, int status, String command) {
        try (Child exporter = start(command)) {
            memport("import", exporter.readLine()).succeeded();
            exporter.signal(signal);
            assertThat(finish(exporter)).isEqualTo(new Outcome(status, "", ""));
            assertThat(shmFiles()).isEmpty();
        }
    }

    @Test
    void sweepNamesWhatAKilledExportLeft() {
        try (Child exporter = start("export data")) {
            exporter.readLine();
            assertThat(memport("sweep").succeeded()).isEmpty();
        }
        List<String> debris = shmFiles();
        assertThat(memport("sweep").succeeded().lines())
                .hasSize(2)
                .containsExactlyInAnyOrderElementsOf(
                        debris.stream().map(file -> "removed /dev/shm/" + file).toList());
    }

    @Test
    void ctrlCInTheMiddleOfASaveLosesNoTransfer() {
        String handle = memport("export", "--transfer", folder.resolve("data")).succeeded();
        // The importer has the FIFO open for reading too, and never reads it.
        try (Child importer =
                Child.start(script("mkfifo stuck; exec \"$memport\" import " + handle + " -o stuck 3<>stuck"))) {
            Await.until(
                    "the transfer is claimed",
                    () -> memport("inspect", handle).out().contains("live: no"));
            importer.signal("INT");
            Outcome outcome = finish(importer);
            assertThat(outcome.status()).isEqualTo(130);
            assertThat(memport("import", outcome.err().replaceAll("(?s).*(mp_\\S+).*", "$1"))
                            .succeeded())
                    .endsWith(sha256(DATA));
        }
    }

    @Test
    void aSignalRemovesTheDraftOfAWaitingGet() {
        try (Child getter = start("get never --wait 600 -o data")) {
            Await.until("get is waiting", () -> !shmFiles().isEmpty());
            getter.signal("TERM");
            assertThat(finish(getter)).isEqualTo(new Outcome(143, "", ""));
        }
        assertThat(folder.toFile().list()).containsExactly("data");
        assertThat(folder.resolve("data")).hasBinaryContent(DATA);
    }

    @Test
    void anInterruptedDemoTakesItsConsumerAlong() {
        try (Child demo = start("demo")) {
            long consumer = Long.parseLong(demo.readLine().replaceAll(".* to process (\\d+).*", "$1"));
            demo.signal("TERM");
            assertThat(finish(demo).err()).isEmpty();
            assertThat(ProcessHandle.of(consumer)).isEmpty();
            assertThat(shmFiles()).isEmpty();
        }
    }
}
