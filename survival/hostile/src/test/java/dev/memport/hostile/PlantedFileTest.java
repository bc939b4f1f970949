package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.NEVER;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.internal.os.Names;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Things that memport did not make, under the names that it uses. */
class PlantedFileTest {
    private static final byte[] PRECIOUS = Stamp.pattern(1 << 17, 7);

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @TempDir
    Path outside;

    enum Plant {
        EMPTY_FILE,
        JUNK,
        FIFO,
        FOLDER,
        LINK_TO_FILE,
        LINK_TO_FOLDER,
        DANGLING_LINK
    }

    @ParameterizedTest
    @EnumSource
    void aChannelsNameIsRefusedUntilThePlantGoes(Plant plant, Rig rig) throws IOException {
        Path file;
        try (Sender _ = rig.channel().openSender()) {
            file = Surroundings.fileOf(rig, Names.CHANNEL);
        }
        plant(plant, file);

        assertRefused(rig, file, rig::sender, rig::receiver);

        Surroundings.delete(file);
        assertThat(rig.sender().hasReceiver()).isFalse();
    }

    @ParameterizedTest
    @EnumSource
    void aCatalogsNameIsRefusedUntilThePlantGoes(Plant plant, Rig rig) throws IOException {
        Catalog catalog = rig.catalog();
        rig.publish("entry", PLAIN, 1);
        Path file = Surroundings.fileOf(rig, Names.CATALOG);
        catalog.destroy();
        plant(plant, file);

        assertRefused(
                rig,
                file,
                () -> rig.publish("entry", PLAIN, 1),
                () -> catalog.get("entry"),
                () -> catalog.await("entry", NEVER),
                () -> catalog.free("entry"),
                catalog::list,
                () -> rig.memport()
                        .catalogBuilder(catalog.name())
                        .tieToThisProcess()
                        .open());

        Surroundings.delete(file);
        rig.publish("entry", PLAIN, 2);
        assertThat(rig.readEntry("entry")).isEqualTo(2);
    }

    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "FOLDER")
    void aCatalogsFolderLeadsNowhereElse(Plant plant, Rig rig) throws IOException {
        rig.publish("entry", PLAIN, 1);
        Path folder = Surroundings.fileOf(rig, Names.ENTRIES);
        Surroundings.delete(folder);
        plant(plant, folder);

        assertRefused(rig, folder, () -> rig.publish("entry", PLAIN, 1), rig.catalog()::list);

        Surroundings.delete(folder);
    }

    @ParameterizedTest
    @EnumSource
    void aPlantAmongEntriesHarmsNoOtherAndStopsNoSweep(Plant plant, Rig rig) throws IOException {
        rig.publish("kept", PLAIN, 1);
        Path file = Surroundings.entryOf(rig.memport().namespace(), "planted");
        // One on each side, in whichever order the folder is listed.
        Path before = Files.createFile(file.resolveSibling("0".repeat(32) + ".draft"));
        plant(plant, file);
        Path after = Files.createFile(file.resolveSibling("f".repeat(32) + ".draft"));

        assertRefused(
                rig,
                file,
                () -> rig.catalog().get("planted"),
                () -> rig.publish("planted", PLAIN, 2),
                rig.catalog()::list);

        assertThat(List.of(before, after)).noneMatch(Files::exists);
        assertThat(rig.readEntry("kept")).isEqualTo(1);
        rig.publish("more", PLAIN, 3);
        Surroundings.delete(file);
        assertThat(rig.catalog().list()).containsExactly("kept", "more");
    }

    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "FOLDER")
    void aPlantedDraftIsNotWrittenThrough(Plant plant, Rig rig) throws IOException {
        rig.publish("entry", PLAIN, 1);
        plant(plant, Path.of(Surroundings.entryOf(rig.memport().namespace(), "entry") + ".draft"));

        rig.catalog().replace("entry", rig.allocate(PLAIN, 2));

        assertThat(rig.readEntry("entry")).isEqualTo(2);
    }

    @ParameterizedTest
    @EnumSource
    void aPlantInPlaceOfALedgerOrASegmentIsNeverImported(Plant plant, Rig rig) throws IOException {
        Handle handle = rig.allocate(PLAIN, 1).export();

        for (Path file : List.of(Surroundings.segmentOf(handle), Surroundings.fileOf(rig, Names.LEDGER))) {
            Files.delete(file);
            plant(plant, file);
            Site importer = rig.neighbour();
            assertThatThrownBy(() -> importer.importRegion(handle)).isInstanceOf(MemportException.class);
            Surroundings.delete(file);
        }
    }

    /** Anyone who lists /dev/shm can tell what an exporter will call its next segment. */
    @ParameterizedTest
    @EnumSource
    void aPlantUnderTheNextSegmentsNameIsPassedOver(Plant plant, Rig rig) throws IOException {
        String last;
        try (Region region = rig.device().allocate(1)) {
            last = Surroundings.segmentOf(region.export()).toString();
        }
        assertThat(last).endsWith("01");
        Path next = Path.of(last.substring(0, last.length() - 1) + "2");
        plant(plant, next);

        Handle handle = rig.allocate(PLAIN, 1).export();

        assertThat(Surroundings.segmentOf(handle).toString()).endsWith("03");
        assertThat(rig.neighbour().readStamp(handle)).isEqualTo(1);
        Surroundings.delete(next);
    }

    @ParameterizedTest
    @EnumSource(
            mode = EnumSource.Mode.EXCLUDE,
            names = {"EMPTY_FILE", "JUNK"})
    void aSweepNeitherHangsOnNorRemovesWhatIsNoPlainFile(Plant plant, Rig rig) throws IOException {
        long key = Names.keyOf(rig.memport().namespace());
        List<Path> files = Stream.of(Names.draft(key, 1), Names.ledger(key, 2), Names.data(key, 3, 4))
                .map(Surroundings.SHM::resolve)
                .toList();
        for (Path file : files) {
            plant(plant, file);
        }

        rig.neighbour().memport().collect();

        assertThat(rig.files()).containsExactlyInAnyOrderElementsOf(files);
        files.forEach(Surroundings::delete);
    }

    @AfterEach
    void nothingOutsideHasChanged() {
        Path precious = outside.resolve("precious");
        assertThat(precious).hasBinaryContent(PRECIOUS);
        assertThat(outside.toFile().list()).containsExactly("precious");
    }

    private static void assertRefused(Rig rig, Path file, Callable<?>... calls) {
        for (Callable<?> call : calls) {
            assertThatThrownBy(call::call).isInstanceOf(MemportException.class).hasMessageContaining(file.toString());
        }
        rig.memport().collect();
        assertThat(file).existsNoFollowLinks();
    }

    private void plant(Plant plant, Path file) throws IOException {
        Path precious = Files.write(outside.resolve("precious"), PRECIOUS);
        switch (plant) {
            case EMPTY_FILE -> Files.createFile(file);
            case JUNK -> Files.write(file, PRECIOUS);
            case FIFO -> Child.run(new ProcessBuilder("mkfifo", file.toString()));
            case FOLDER -> Files.createDirectory(file);
            case LINK_TO_FILE -> Files.createSymbolicLink(file, precious);
            case LINK_TO_FOLDER -> Files.createSymbolicLink(file, outside);
            case DANGLING_LINK -> Files.createSymbolicLink(file, outside.resolve("missing"));
        }
    }
}
