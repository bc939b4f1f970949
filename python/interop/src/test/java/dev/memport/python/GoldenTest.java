package dev.memport.python;

import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT32;
import static java.lang.foreign.ValueLayout.JAVA_FLOAT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.internal.handle.HandleData;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Reads testdata/golden, as python/tests/test_golden.py does. A failure here means that a released format broke. */
class GoldenTest extends InNamespace {
    private static final Path GOLDEN = Needs.checkout().resolve("testdata/golden");
    private static final HexFormat HEX = HexFormat.of();

    @Test
    void handlesAreReadAndWrittenAsRecorded() throws IOException {
        List<String> lines = Files.readAllLines(GOLDEN.resolve("handles.tsv"));
        assertThat(lines).hasSizeGreaterThan(20);
        for (String line : lines.subList(1, lines.size())) {
            List<String> row = List.of(line.split("\t", -1));
            HandleData handle = (HandleData) Handle.parse(row.get(0));
            assertThat(Handle.fromBytes(HEX.parseHex(row.get(1)))).isEqualTo(handle);
            assertThat(List.<Object>of(
                            handle,
                            HEX.formatHex(handle.toBytes()),
                            handle.kind().ordinal(),
                            handle.isReadOnly() ? 1 : 0,
                            handle.machine(),
                            handle.provider(),
                            handle.deviceId(),
                            handle.namespace(),
                            Long.toHexString(handle.ledgerId()),
                            Long.toHexString(handle.slab()),
                            Long.toHexString(handle.block()),
                            handle.cell(),
                            Long.toHexString(handle.ticket()),
                            handle.offset(),
                            handle.size(),
                            HEX.formatHex(handle.raw()),
                            HEX.formatHex(handle.token()),
                            handle.type()))
                    .map(String::valueOf)
                    .isEqualTo(row);
        }
    }

    @Test
    void theLedgerChannelAndCatalogOfAKilledFirstReleaseAreTakenOver() throws InterruptedException {
        Needs.program("python3", "python3");
        // A sweep would take a half-restored namespace for debris.
        memport.close();
        Handle transfer = Handle.parse(Child.run(
                new ProcessBuilder("python3", GOLDEN.resolve("restore.py").toString(), namespace)));
        memport = Memport.builder().namespace(namespace).open();

        try (Region region = memport.importRegion(transfer)) {
            assertThat(region.segment().toArray(JAVA_FLOAT)).containsExactly(0.5f, -1.5f);
        }
        try (Receiver receiver = memport.receiver("frames");
                Region first = receiver.receive(SOON);
                Region second = receiver.receive(SOON)) {
            assertThat(List.of(first.tag(), second.tag())).containsExactly(7L, -1L);
            assertThat(first.type()).isEqualTo(TensorType.fortran(INT32, 2, 3));
            assertThat(first.isReadOnly()).isTrue();
            assertThat(intsOf(first)).containsExactly(1, 2, 3, 4, 5, 6);
            assertThat(second.type()).isEqualTo(TensorType.of(FLOAT32, 0, 4));
        }
        Catalog catalog = memport.catalog("models");
        assertThat(catalog.list()).containsExactly("poids é");
        try (Region entry = catalog.get("poids é")) {
            assertThat(intsOf(entry)).containsExactly(10, 20, 30);
        }
        assertThat(catalog.free("poids é")).isTrue();
        awaitNoHostMemory();
    }
}
