package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.NoSuchEntryException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.StaleHandleException;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Another program truncates or unlinks memport's files. What could end a JVM runs in a second one. */
class LostSegmentIT {
    private static final int[] COPY_SIZES = {1, 8, 40, 64, 1000, 70_000};

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    /** The JVM reports a bus error at its next safepoint, and where that is depends on the compiler. */
    @ParameterizedTest
    @ValueSource(ints = {0, 1, 4})
    void everyCopyOfATruncatedSegmentThrowsAtOnce(int compilerTier, Rig rig) {
        Peer peer = rig.peer(java -> {
            java.command().removeIf(argument -> argument.startsWith("-XX:TieredStopAtLevel"));
            java.command().addAll(1, List.of("-XX:TieredStopAtLevel=" + compilerTier));
        });
        Handle handle = rig.allocate(PLAIN, 1).export();

        peer.run(site -> {
            Region whole = site.allocate(PLAIN, 2);
            Region cut = site.importRegion(handle);
            Surroundings.truncate(Surroundings.segmentOf(handle), 0);
            for (int size : COPY_SIZES) {
                MemorySegment heap = MemorySegment.ofArray(new byte[size]);
                Region part = whole.slice(0, size);
                List<Consumer<Region>> copies = List.of(
                        region -> region.read(0, heap),
                        region -> region.write(0, heap),
                        region -> region.copyFrom(part),
                        region -> region.slice(0, size).copyTo(part));
                for (Consumer<Region> copy : copies) {
                    for (int round = compilerTier == 0 || size > 64 ? 0 : 30_000; round > 0; round--) {
                        copy.accept(whole);
                    }
                    assertThatThrownBy(() -> copy.accept(cut), "%d bytes", size)
                            .isInstanceOf(StaleHandleException.class)
                            .hasMessageContaining("truncated");
                }
            }
            assertThatThrownBy(() -> site.device().copyOf(cut)).isInstanceOf(StaleHandleException.class);
        });
    }

    /** On the stand-in driver, which like the real one reads host memory in native code. */
    @Test
    void aCopyBetweenATruncatedSegmentAndADeviceThrows(Rig rig) {
        rig.peer(CudaStandIn::on).run(site -> {
            Region cut = site.allocate(PLAIN, 1);
            Region onDevice = site.own(site.memport().device("cuda").allocate(SIZE));
            Surroundings.truncate(Surroundings.segmentOf(cut.export()), SIZE / 4);

            assertThatThrownBy(() -> cut.copyTo(onDevice)).isInstanceOf(StaleHandleException.class);
            assertThatThrownBy(() -> cut.copyFrom(onDevice)).isInstanceOf(StaleHandleException.class);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"truncated", "unlinked", "replaced"})
    void aLostSegmentFailsItsOwnImportsAndNoOthers(String loss, Rig rig) throws Exception {
        Sender sender = rig.sender();
        List<Handle> lost = new ArrayList<>();
        for (Origin origin : Origin.values()) {
            Region region = rig.allocate(origin, 1);
            sender.send(region);
            rig.catalog().publish(origin.name(), region);
            lost.add(region.export());
            Path segment = Surroundings.segmentOf(region.export());
            long size = Files.size(segment);
            if (loss.equals("truncated")) {
                Surroundings.truncate(segment, 10);
                continue;
            }
            Files.delete(segment);
            if (loss.equals("replaced")) {
                Files.write(segment, Stamp.pattern(size, -1));
            }
            assertThat(Stamp.read(region)).isEqualTo(1);
        }
        sender.send(rig.allocate(PLAIN, 2));

        rig.peer().run(site -> {
            Receiver receiver = site.receiver();
            for (Origin origin : Origin.values()) {
                assertThatThrownBy(() -> site.importRegion(lost.get(origin.ordinal())))
                        .isInstanceOf(StaleHandleException.class);
                assertThatThrownBy(receiver::poll).isInstanceOf(StaleHandleException.class);
                assertThatThrownBy(() -> site.catalog().get(origin.name())).isInstanceOf(StaleHandleException.class);
                assertThat(site.catalog().free(origin.name())).isTrue();
            }
            assertThat(Stamp.read(site.own(receiver.poll()))).isEqualTo(2);
        });
    }

    /** As systemd's RemoveIPC does when a user logs out. */
    @Test
    void whatIsMappedStaysValidWhenEveryFileIsUnlinked(Rig rig) throws InterruptedException {
        Peer consumer = rig.peer();
        Sender sender = rig.sender();
        Remote<Receiver> receiver = consumer.keep(Site::receiver);
        sender.send(rig.allocate(POOLED, 1));
        Remote<Region> held = receiver.keep(Receiver::receive);
        Handle entry = rig.publish("entry", PLAIN, 2);

        rig.files().forEach(Surroundings::delete);

        rig.overwriteFreeMemory();
        assertThat(held.get(Stamp::read)).isEqualTo(1);
        held.run(Region::close);
        assertThatThrownBy(() -> rig.neighbour().importRegion(entry)).isInstanceOf(StaleHandleException.class);
        assertThatThrownBy(() -> rig.catalog().get("entry")).isInstanceOf(NoSuchEntryException.class);
    }
}
