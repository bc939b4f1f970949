package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.AccessDeniedException;
import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Stamp;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class ForeignSegmentTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    private final String name = "foreign segment " + UUID.randomUUID();
    private final Path file = Path.of("/dev/shm", name);

    @AfterEach
    void removeSegment() throws IOException {
        Files.deleteIfExists(file);
    }

    @Test
    void aSegmentIsOpenedByNameSharedAndNeverUnlinked(Rig rig) throws IOException {
        Files.write(file, Stamp.pattern(SIZE, 1));
        for (String spelling : List.of(name, "/" + name)) {
            try (Region region = rig.memport().openSegment(spelling)) {
                assertThat(region.size()).isEqualTo(SIZE);
                assertThat(Stamp.read(region)).isEqualTo(1);
            }
        }
        Peer peer = rig.peer();
        try (Region region = rig.memport().openSegment(name)) {
            peer.importRegion(region.export()).run(there -> Stamp.write(there, 2));
        }
        peer.kill();
        rig.memport().collect();
        rig.closeMemport();
        rig.neighbour().memport().collect();
        assertThat(file).hasBinaryContent(Stamp.pattern(SIZE, 2));
    }

    @Test
    void aSegmentMadeAgainUnderItsOldNameShowsItsNewBytes(Rig rig) throws IOException {
        Files.write(file, Stamp.pattern(SIZE, 1));
        Region old = rig.own(rig.memport().openSegment(name));
        Files.delete(file);
        Files.write(file, Stamp.pattern(SIZE, 2));
        Region fresh = rig.own(rig.memport().openSegment(name));
        assertThat(Stamp.read(fresh)).isEqualTo(2);
        assertThat(Stamp.read(old)).isEqualTo(1);
        assertThat(fresh.isSameMemory(old)).isFalse();
    }

    @Test
    void aSweepLeavesAFileThatOnlyLooksLikeDebris(Rig rig) throws IOException {
        Region region = rig.allocate(PLAIN, 1);
        Path lookalike =
                Files.write(Path.of("/dev/shm", new String(region.export().raw(), UTF_8) + ".copy"), new byte[8]);
        region.close();
        rig.closeMemport();
        rig.neighbour().memport().collect();
        assertThat(rig.files()).containsExactly(lookalike);
        Files.delete(lookalike);
    }

    @Test
    void anEmptySegmentIsAnEmptyRegion(Rig rig) throws IOException {
        Files.createFile(file);
        assertThat(rig.own(rig.memport().openSegment(name)).size()).isZero();
    }

    @Test
    void aMissingSegmentIsNamedAndNotCreated(Rig rig) {
        assertThatThrownBy(() -> rig.memport().openSegment(name))
                .isInstanceOf(StaleHandleException.class)
                .hasMessageContaining(name);
        assertThat(file).doesNotExist();
    }

    @Test
    void aNameCannotLeadOutOfSharedMemory(Rig rig, @TempDir Path folder) throws IOException {
        Path outside = Files.write(folder.resolve("outside"), new byte[64]);
        Files.createSymbolicLink(file, outside);
        for (String bad : List.of(name, "../.." + outside, "", "/", ".", "..", "a\0b", "x".repeat(300))) {
            assertThatThrownBy(() -> rig.memport().openSegment(bad), "name '%s'", bad)
                    .isInstanceOfAny(IllegalArgumentException.class, MemportException.class);
        }
    }

    @Test
    void aRawHandleThatReachesPastItsSegmentIsRefused(Rig rig) throws IOException {
        Files.write(file, new byte[100]);
        Handle handle = Handle.ofRaw(rig.device(), name.getBytes(UTF_8), 50, TensorType.bytes(51));
        assertThatThrownBy(() -> rig.importRegion(handle))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContainingAll("51", "50", "100");
    }

    @Test
    void aPlainAllocationOpensByNameButBookkeepingDoesNot(Rig rig) throws IOException {
        Path data =
                Path.of("/dev/shm", new String(rig.allocate(PLAIN, 1).export().raw(), UTF_8));
        var _ = rig.sender();
        assertThat(Files.readAllBytes(data)).startsWith(Stamp.pattern(SIZE, 1));
        assertThat(rig.files())
                .filteredOn(other -> !other.equals(data))
                .isNotEmpty()
                .allSatisfy(other -> assertThatThrownBy(
                                () -> rig.memport().openSegment(other.toFile().getName()))
                        .isInstanceOf(AccessDeniedException.class));
    }
}
