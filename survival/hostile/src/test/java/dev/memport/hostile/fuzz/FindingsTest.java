package dev.memport.hostile.fuzz;

import static dev.memport.tck.rig.Origin.PLAIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.hostile.Surroundings;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What damaged files and forged handles once led to. */
class FindingsTest {
    private static final int NAMESPACE = 256;
    private static final int LINK = 16;
    private static final int SECOND_CELL = 32;
    private static final int SLAB_SIZE = 72;
    private static final int FIRST_SLAB = 66_560;
    private static final int FIRST_BLOCK = FIRST_SLAB + 7 * 64;
    private static final int ENTRY_NAME = 40;
    private static final int HANDLE_FLAGS = 7;
    private static final int HANDLE_SLAB = 48;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aLedgerOfAnotherNamespaceIsDamaged(Rig rig) throws IOException {
        Handle handle = rig.allocate(PLAIN, 1).export();
        Path ledger = Surroundings.fileOf(rig, Names.LEDGER);

        long sound = swapWord(ledger, NAMESPACE + 8, -1);

        assertDamaged(() -> rig.neighbour().importRegion(handle), ledger);
        swapWord(ledger, NAMESPACE + 8, sound);
    }

    @Test
    void aSlabOfNegativeSizeIsDamaged(Rig rig) throws IOException {
        Handle handle = rig.allocate(PLAIN, 1).export();
        Path ledger = Surroundings.fileOf(rig, Names.LEDGER);

        swapWord(ledger, FIRST_SLAB + SLAB_SIZE, -1);

        assertDamaged(() -> rig.neighbour().importRegion(handle), ledger);
    }

    @Test
    void aHeldBlockThatItsLedgerCallsFreeIsDamaged(Rig rig) throws IOException {
        Region region = rig.allocate(PLAIN, 1);
        Path ledger = Surroundings.fileOf(rig, Names.LEDGER);

        long sound = swapWord(ledger, FIRST_BLOCK, 0);

        assertDamaged(region::transfer, ledger);
        swapWord(ledger, FIRST_BLOCK, sound);
    }

    @Test
    void anExporterWhoseChainOfCellsIsBrokenSaysSoAndCloses(Rig rig) throws IOException {
        rig.giveAway(PLAIN, 1);
        Path ledger = Surroundings.fileOf(rig, Names.LEDGER);
        swapWord(ledger, FIRST_BLOCK + LINK, 1);
        swapWord(ledger, FIRST_BLOCK + SECOND_CELL, 0);

        rig.closeMemport();

        assertThat(rig.takeWarnings()).isNotEmpty().allMatch(warning -> warning.contains(ledger + " is damaged"));
        assertThat(Surroundings.openFilesOf(rig.memport().namespace())).isEmpty();
        rig.files().forEach(Surroundings::delete);
    }

    @Test
    void aHostSlabThatSeemsMappedDoesNotKeepItsExporter(Rig rig) throws IOException {
        Region region = rig.allocate(PLAIN, 1);
        swapWord(Surroundings.fileOf(rig, Names.LEDGER), FIRST_SLAB + SECOND_CELL, Cell.ticket(Clock.LATEST, 1));
        region.close();

        rig.closeMemport();

        assertThat(Surroundings.openFilesOf(rig.memport().namespace())).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void aBlockThatCannotBeginGoesBack(Origin origin, Rig rig) throws IOException {
        // Small, so that a pool reuses the block at once.
        Supplier<Region> allocate =
                () -> origin == PLAIN ? rig.device().allocate(8) : rig.pool().allocate(8);
        allocate.get().close();
        Path ledger = Surroundings.fileOf(rig, Names.LEDGER);
        for (int word = LINK; word < 64; word += Long.BYTES) {
            swapWord(ledger, FIRST_BLOCK + word, Cell.ticket(Clock.LATEST, 1));
        }

        assertDamaged(allocate::get, ledger);

        rig.closeMemport();
        assertThat(rig.memport().stats().allocatedBytes()).isZero();
    }

    @Test
    void anEntryUnderAnotherNamesFileIsDamaged(Rig rig) throws IOException {
        rig.publish("eight by", PLAIN, 1);
        Path entry = Surroundings.entryOf(rig.memport().namespace(), "eight by");

        swapWord(entry, ENTRY_NAME, -1);

        assertDamaged(rig.catalog()::list, entry);
    }

    @Test
    void aTransferThatNamesAnotherSlabShowsAndFreesNothingOfIt(Rig rig) {
        Handle bystander = rig.allocate(PLAIN, 1).export();
        byte[] forged = rig.giveAway(PLAIN, 2).toBytes();
        System.arraycopy(bystander.toBytes(), HANDLE_SLAB, forged, HANDLE_SLAB, Long.BYTES);

        assertThatThrownBy(() -> rig.neighbour().readStamp(Handle.fromBytes(HandleTargets.sealed(forged))))
                .isInstanceOf(StaleHandleException.class);

        assertThat(rig.neighbour().readStamp(bystander)).isEqualTo(1);
    }

    @Test
    void aRawHandleThatSaysReadOnlyImportsSo(Rig rig) {
        byte[] raw = rig.allocate(PLAIN, 1).export().raw();
        byte[] bytes = Handle.ofRaw(rig.device(), raw, 0, TensorType.bytes(8)).toBytes();
        bytes[HANDLE_FLAGS] = 1;

        assertThat(rig.importRegion(Handle.fromBytes(HandleTargets.sealed(bytes)))
                        .isReadOnly())
                .isTrue();
    }

    private static void assertDamaged(Callable<?> call, Path file) {
        assertThatThrownBy(call::call)
                .isExactlyInstanceOf(MemportException.class)
                .hasMessageStartingWith(file + " is damaged");
    }

    private static long swapWord(Path file, long offset, long value) throws IOException {
        try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
            open.seek(offset);
            long old = Long.reverseBytes(open.readLong());
            open.seek(offset);
            open.writeLong(Long.reverseBytes(value));
            return old;
        }
    }
}
