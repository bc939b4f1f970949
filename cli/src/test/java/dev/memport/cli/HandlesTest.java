package dev.memport.cli;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.TensorType;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** {@code export}, {@code import} and {@code inspect}. */
class HandlesTest extends Sandbox {
    private static final byte[] DATA = noise(1000);

    @ParameterizedTest
    @ValueSource(ints = {0, 1, (1 << 20) - 1, 1 << 20, (1 << 20) + 1, (2 << 20) + 7})
    void aFileOrAPipeOfAnySizeComesBackWhole(int size) throws IOException {
        byte[] bytes = noise(size);
        for (Object source : List.of(file("in", bytes), "-")) {
            String handle =
                    memportReading(bytes, "export", "--transfer", source).succeeded();
            assertThat(memport("import", handle, "-o", folder.resolve("out")).succeeded())
                    .isEqualTo("type: uint8[%d]\nsize: %d bytes\ndevice: host\nsha256: %s", size, size, sha256(bytes));
            assertThat(Files.mismatch(folder.resolve("out"), folder.resolve("in")))
                    .isEqualTo(-1);
        }
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("in", "out");
    }

    @Test
    void aFileThatLiesAboutItsSizeIsReadToItsEnd() throws IOException {
        Path file = Path.of("/proc/version");
        assertThat(memport("import", memport("export", "--transfer", file).succeeded())
                        .succeeded())
                .endsWith(sha256(Files.readAllBytes(file)));
    }

    @Test
    void inspectingATransferDoesNotClaimItAndImportingDoes() throws IOException {
        String handle = transfer();
        assertThat(memport("inspect", handle).succeeded())
                .contains("kind: transfer", "size: 1000 bytes", "namespace: " + namespace, "live: yes")
                .containsPattern("holders: transfer \\(\\d+ s left\\)");
        memport("import", handle).succeeded();
        assertThat(memport("inspect", handle).succeeded()).endsWith("live: no\nholders: none");
        memport("import", handle).refused(3, "already claimed");
    }

    @Test
    void aHandleOnStdinMayBeSavedAsAnyEditorDoes() {
        try (Region region = library().device("host").allocate(8)) {
            String pasted = "\r\n\"" + region.export() + "\" \r\nsomething else";
            for (byte[] saved : List.of(
                    ("\ufeff" + pasted).getBytes(UTF_8),
                    ("\ufeff" + pasted).getBytes(UTF_16LE),
                    pasted.getBytes(UTF_16))) {
                assertThat(memportReading(saved, "import", "-").succeeded()).endsWith(sha256(new byte[8]));
            }
        }
    }

    @Test
    void whatIsNoHandleIsRefused() throws IOException {
        String handle = transfer();
        memport("import", handle.substring(0, handle.length() - 9)).refused(2, "cut");
        memport("inspect", "frame.npy").refused(2, "no memport handle");
        memport("import", "-").refused(2, "empty");
        memportReading("x".repeat(1 << 20).getBytes(UTF_8), "import", "-").refused(2, "too long");
        memport("import", handle).succeeded();
    }

    @Test
    void anOutputThatCannotBeOpenedLeavesTheTransferUnclaimed() throws IOException {
        String handle = transfer();
        memport("import", handle, "-o", folder.resolve("missing/out")).refused(3, "missing/out", "no such");
        memport("import", handle, "-o", "").refused(2, "empty");
        memport("import", handle, "-o", folder).refused(2, "folder");
        memport("import", handle, "-o", folder + "/new/").refused(2, "folder");
        memport("import", handle, "-o", folder.resolve("x".repeat(300))).refused(1, "too long");
        assertThat(memport("import", handle).succeeded()).endsWith(sha256(DATA));
    }

    @Test
    void aTypeThatNumPyLacksIsRefusedBeforeTheTransferIsClaimed() {
        try (Region region = library().device("host").allocate(TensorType.of(ElementType.BFLOAT16, 4))) {
            Handle handle = region.transfer();
            memport("import", handle, "-o", folder.resolve("x.npy")).refused(2, "no bfloat16");
            assertThat(folder).isEmptyDirectory();
            memport("import", handle, "-o", folder.resolve("x.bin")).succeeded();
        }
    }

    @Test
    void aSaveThatFailsMidwayGivesANewTransfer() throws IOException {
        Outcome failed = run(new byte[0], fullDisk(), "import", transfer(), "-o", "-");
        assertThat(failed.status()).isEqualTo(5);
        String again = failed.err().replaceAll("(?s).*(mp_\\S+).*", "$1");
        assertThat(memport("import", again).succeeded()).endsWith(sha256(DATA));
    }

    @Test
    void aTransferWhoseHandleCannotBePrintedIsTakenBack() throws IOException {
        run(new byte[0], fullDisk(), "export", "--transfer", file("in", DATA)).refused(5, "stdout");
        assertThat(shmFiles()).isEmpty();
    }

    @Test
    void aFailedImportLeavesAnExistingFileAsItWas() throws IOException {
        String stale = memport("export", file("in", DATA)).succeeded();
        Path precious = file("precious", noise(5));
        memport("import", stale, "-o", precious).refused(3, "stale");
        assertThat(precious).hasBinaryContent(noise(5));
        assertThat(folder.toFile().list()).containsExactlyInAnyOrder("in", "precious");
    }

    @Test
    void savingKeepsAFilesModeAndFollowsLinks() throws IOException {
        Path target = Files.setPosixFilePermissions(
                file("target", noise(5000)), PosixFilePermissions.fromString("rw-r-----"));
        Path link = Files.createSymbolicLink(folder.resolve("link"), Path.of("target"));
        Path dangling = Files.createSymbolicLink(folder.resolve("dangling"), Path.of("new"));
        memport("import", transfer(), "-o", link).succeeded();
        memport("import", transfer(), "-o", dangling).succeeded();
        assertThat(List.of(link, dangling)).allMatch(Files::isSymbolicLink);
        assertThat(target).hasBinaryContent(DATA);
        assertThat(folder.resolve("new")).hasBinaryContent(DATA);
        assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(target)))
                .isEqualTo("rw-r-----");
    }

    @Test
    void bytesOnStdoutAreNotMixedWithTheSummary() {
        String handle = memportReading("hello".getBytes(UTF_8), "export", "--transfer", "-")
                .succeeded();
        Outcome outcome = memport("import", handle, "-o", "-");
        assertThat(outcome.out()).isEqualTo("hello");
        assertThat(outcome.err()).contains("size: 5 bytes");
    }

    private String transfer() throws IOException {
        return memport("export", "--transfer", file("in", DATA)).succeeded();
    }

    private static OutputStream fullDisk() {
        return new OutputStream() {
            @Override
            public void write(int b) throws IOException {
                throw new IOException("No space left on device");
            }
        };
    }
}
