package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Memory lasts while any live process holds it, and no longer. */
public interface HoldingClaims {
    @ForEachOrigin
    default void memoryWaitsInLimboUntilItsLastReaderCloses(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        List<Remote<Region>> readers =
                Stream.generate(() -> rig.peer().importRegion(handle)).limit(3).toList();
        region.close();
        for (Remote<Region> reader : readers) {
            rig.overwriteFreeMemory();
            Await.until(
                    "only the held region is in limbo",
                    () -> rig.memport().stats().limboRegions() <= 1);
            assertThat(rig.memport().stats().limboRegions()).isEqualTo(1);
            assertThat(rig.memport().stats().limboBytes()).isGreaterThanOrEqualTo(SIZE);
            assertThat(reader.get(Stamp::read)).isEqualTo(1);
            reader.run(Region::close);
        }
        rig.memport().collect();
        assertThat(rig.memport().isLive(handle)).isFalse();
        rig.awaitAllFreed();
        assertThat(rig.memport().stats().limboBytes()).isZero();
    }

    @ForEachOrigin
    default void limboIsCollectedInTheBackground(Origin origin, Rig rig) {
        Remote<Region> held = rig.peer().importRegion(rig.giveAway(origin, 1));
        assertThat(rig.memport().stats().limboRegions()).isEqualTo(1);
        held.run(Region::close);
        Await.until("limbo is empty", () -> rig.memport().stats().limboRegions() == 0);
    }

    @Test
    default void aPausedProcessKeepsItsMemoryAndBlocksNoClose(Rig rig) {
        Peer peer = rig.peer();
        Region plain = rig.allocate(PLAIN, 1);
        Region pooled = rig.allocate(POOLED, 2);
        Handle plainHandle = plain.export();
        Remote<Region> heldPlain = peer.importRegion(plainHandle);
        Remote<Region> heldPooled = peer.importRegion(pooled.export());

        peer.pause();
        plain.close();
        pooled.close();
        // Longer than the second within which a killed process loses its references.
        rig.outlastTransfer(Duration.ofMillis(1200));
        rig.overwriteFreeMemory();
        assertThat(rig.memport().isLive(plainHandle)).isTrue();
        peer.resume();
        assertThat(heldPlain.get(Stamp::read)).isEqualTo(1);
        assertThat(heldPooled.get(Stamp::read)).isEqualTo(2);
    }

    @ForEachOrigin
    default void anExportedHandlePinsNothing(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle unread = region.export();
        assertThat(rig.memport().isLive(unread)).isTrue();
        region.close();
        assertThat(rig.memport().stats().limboRegions()).isZero();
        assertThat(rig.memport().isLive(unread)).isFalse();
        assertThatThrownBy(() -> rig.peer().importRegion(unread)).isInstanceOf(StaleHandleException.class);
    }

    @ForEachOrigin
    default void anExportedHandleWorksWhileAnyoneHoldsTheMemory(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        var _ = rig.peer().importRegion(handle);
        region.close();
        rig.overwriteFreeMemory();
        assertThat(rig.peer().readStamp(handle)).isEqualTo(1);
    }

    @ForEachOrigin
    default void aStaleHandleThrowsWhenItsMemoryIsInUseAgain(Origin origin, Rig rig) {
        Peer peer = rig.peer();
        List<Handle> stale = new ArrayList<>();
        for (long round = 0; round < 8; round++) {
            Handle handle;
            try (Region region = rig.allocate(origin, round)) {
                handle = region.export();
                assertThat(peer.readStamp(handle)).isEqualTo(round);
                for (Handle old : stale) {
                    assertThatThrownBy(() -> peer.importRegion(old)).isInstanceOf(StaleHandleException.class);
                    assertThatThrownBy(() -> rig.importRegion(old)).isInstanceOf(StaleHandleException.class);
                }
            }
            rig.awaitStale(handle);
            stale.add(handle);
        }
    }

    @Test
    default void aKilledProcessLosesItsReferencesAtTheNextCollectionAndOthersKeepTheirs(Rig rig) {
        Peer victim = rig.peer();
        Handle plain = victim.importRegion(rig.giveAway(PLAIN, 1)).get(Region::export);
        Handle pooled = victim.importRegion(rig.giveAway(POOLED, 2)).get(Region::export);
        Handle shared = victim.importRegion(rig.giveAway(POOLED, 3)).get(Region::export);
        Remote<Region> survivor = rig.peer().importRegion(shared);

        victim.kill();
        rig.memport().collect();
        assertThat(rig.memport().stats().limboRegions()).isEqualTo(1);
        assertThat(rig.memport().isLive(plain)).isFalse();
        assertThat(rig.memport().isLive(pooled)).isFalse();
        rig.overwriteFreeMemory();
        assertThat(survivor.get(Stamp::read)).isEqualTo(3);
    }

    @Test
    default void aKilledProcessLosesItsReferencesWithNoCallFromAnyone(Rig rig) {
        Peer victim = rig.peer();
        var _ = victim.importRegion(rig.giveAway(PLAIN, 1));
        var _ = victim.importRegion(rig.giveAway(POOLED, 2));
        rig.pool().close();
        assertThat(rig.memport().stats().limboRegions()).isEqualTo(2);
        victim.pause();
        victim.kill();
        Await.until("the memory is freed", () -> rig.memport().stats().allocatedBytes() == 0);
    }

    @ForEachOrigin
    default void anImporterSlicesAndPassesOnWhatItHolds(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Stamp.write(region.slice(1000, 400), 2);
        Handle original = region.export();
        Remote<Region> middle = rig.peer().importRegion(original);
        region.close();

        Peer last = rig.peer();
        assertThat(last.readStamp(middle.get(held -> held.slice(1000, 400).export())))
                .isEqualTo(2);
        Handle passedOn = middle.get(held -> held.slice(1000, 400).transfer());
        middle.run(Region::close);
        rig.overwriteFreeMemory();
        Remote<Region> arrived = last.importRegion(passedOn);
        rig.overwriteFreeMemory();
        assertThat(arrived.get(Stamp::read)).isEqualTo(2);
        arrived.run(Region::close);
        rig.awaitStale(original);
    }
}
