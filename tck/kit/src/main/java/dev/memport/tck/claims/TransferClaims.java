package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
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
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** A transfer carries one reference. */
public interface TransferClaims {
    @ForEachOrigin
    default void aTransferKeepsItsMemoryUntilItsFirstImportTakesOver(Origin origin, Rig rig) {
        Handle transfer = rig.giveAway(origin, 1);
        rig.overwriteFreeMemory();
        assertThat(transfer.isTransfer()).isTrue();
        assertThat(rig.memport().isLive(transfer)).isTrue();

        Peer peer = rig.peer();
        Remote<Region> claimed = peer.importRegion(transfer);
        assertThat(rig.memport().isLive(transfer)).isFalse();
        assertThatThrownBy(() -> peer.importRegion(transfer)).isInstanceOf(StaleHandleException.class);
        assertThatThrownBy(() -> rig.importRegion(transfer)).isInstanceOf(StaleHandleException.class);
        rig.overwriteFreeMemory();
        assertThat(claimed.get(Stamp::read)).isEqualTo(1);
        claimed.run(Region::close);
        rig.awaitAllFreed();
    }

    @Test
    default void aClaimedTransferCannotTakeALaterOnesReference(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        Peer peer = rig.peer();
        Handle first = region.transfer();
        assertThat(peer.readStamp(first)).isEqualTo(1);
        List<Handle> later = Stream.generate(region::transfer).limit(100).toList();
        region.close();
        assertThatThrownBy(() -> peer.importRegion(first)).isInstanceOf(StaleHandleException.class);
        assertThat(later)
                .allSatisfy(handle -> assertThat(peer.readStamp(handle)).isEqualTo(1));
    }

    @ForEachOrigin
    default void anUnreadTransferExpiresAndItsMemoryComesBack(Origin origin, Rig rig) {
        rig.settings().transferTimeout(Duration.ofMillis(20));
        Handle unread = rig.giveAway(origin, 1);
        Await.until("limbo is empty", () -> rig.memport().stats().limboRegions() == 0);
        assertThatThrownBy(() -> rig.peer().importRegion(unread)).isInstanceOf(StaleHandleException.class);
    }

    @Test
    default void anExpiredTransferThrowsEvenWhileItsRegionIsOpen(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        Handle expired = region.transfer(Duration.ofMillis(1));
        Handle lasting = region.transfer(Duration.ofSeconds(Long.MAX_VALUE));
        rig.awaitStale(expired);
        Peer peer = rig.peer();
        assertThatThrownBy(() -> peer.importRegion(expired)).isInstanceOf(StaleHandleException.class);
        assertThat(peer.readStamp(lasting)).isEqualTo(1);
    }

    @Test
    default void aClaimedTransferNoLongerExpires(Rig rig) {
        Peer peer = rig.peer();
        Region region = rig.allocate(POOLED, 1);
        for (Duration timeout = Duration.ofMillis(50); ; timeout = timeout.multipliedBy(2)) {
            Remote<Region> claimed;
            try {
                claimed = peer.importRegion(region.transfer(timeout));
            } catch (StaleHandleException tooSlow) {
                assertThat(timeout).isLessThan(Await.PATIENCE);
                continue;
            }
            region.close();
            rig.outlastTransfer(timeout);
            rig.overwriteFreeMemory();
            assertThat(claimed.get(Stamp::read)).isEqualTo(1);
            return;
        }
    }

    @Test
    default void eachTransferHasOneWinnerAmongRacingProcesses(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        List<Handle> transfers =
                Stream.generate(region.slice(0, 8)::transfer).limit(500).toList();
        region.close();
        List<Remote<Racer>> racers = Stream.generate(() -> rig.peer().keep(site -> new Racer(site, transfers)))
                .limit(2)
                .toList();
        racers.forEach(racer -> racer.start(Racer::claimAll));
        racers.forEach(Remote::join);
        assertThat(racers.stream()
                        .flatMap(racer -> racer.get(Racer::won).stream())
                        .sorted())
                .isEqualTo(IntStream.range(0, transfers.size()).boxed().toList());
    }
}
