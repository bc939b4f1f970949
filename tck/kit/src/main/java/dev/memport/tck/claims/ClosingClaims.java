package dev.memport.tck.claims;

import static dev.memport.Capability.HOST_READABLE;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** Use after close, and what a forgotten region costs. */
public interface ClosingClaims {
    @ForEachOrigin
    default void everyUseOfAClosedRegionThrowsInAnyThread(Origin origin, Rig rig) {
        Region open = rig.allocate(origin, 1);
        Sender sender = rig.sender();
        Handle foreign = rig.peer().get(site -> site.allocate(origin, 2).export());
        for (Region closed : List.of(rig.allocate(origin, 3), rig.importRegion(foreign))) {
            closed.close();
            closed.close();
            assertThat(closed.isOpen()).isFalse();
            assertThat(closed.size()).isEqualTo(SIZE);
            assertThat(closed.type()).isEqualTo(open.type());
            assertThat(closed.device().id()).isEqualTo(rig.device().id());
            List<ThrowingCallable> uses = List.of(
                    closed::address,
                    closed::export,
                    closed::transfer,
                    closed::retain,
                    closed::asReadOnly,
                    () -> closed.address(0),
                    () -> closed.orderAfter(0),
                    () -> closed.slice(0, 1),
                    () -> closed.withType(open.type()),
                    () -> Stamp.read(closed),
                    () -> Stamp.write(closed, -1),
                    () -> closed.copyFrom(open),
                    () -> open.copyFrom(closed),
                    () -> rig.device().copyOf(closed),
                    () -> sender.trySend(closed, 0),
                    () -> Slab.of(closed));
            Task.startMixed(2, _ -> assertAllThrow(uses)).forEach(Task::join);
        }
        assertThat(Stamp.read(open)).isEqualTo(1);
    }

    @Test
    default void closingAMemportClosesAllThatCameFromItAndReportsForgottenRegions(Rig rig) {
        rig.settings().traceLeaks(true);
        Memport memport = rig.memport();
        Device device = rig.device();
        Region plain = rig.own(device.allocate(TensorType.of(ElementType.FLOAT32, 12, 345)));
        Region pooled = rig.allocate(POOLED, 1);
        Handle handle = pooled.export();
        Pool pool = rig.pool();
        Sender sender = rig.sender();
        Receiver receiver = rig.receiver();

        rig.closeMemport();
        rig.closeMemport();
        assertThat(String.join("", rig.takeWarnings()))
                .contains(plain.type().toString(), pooled.type().toString(), "ReportsForgottenRegions");
        assertAllThrow(List.of(
                () -> Stamp.read(plain),
                () -> Stamp.read(pooled),
                () -> device.allocate(1),
                () -> device.pool(SLAB),
                () -> pool.allocate(1),
                () -> sender.trySend(plain, 0),
                receiver::poll,
                () -> memport.importRegion(handle),
                () -> memport.sender("late")));
        assertThat(rig.files()).isEmpty();
    }

    @ForEachOrigin
    default void closingAnImportersMemportDropsItsReferences(Origin origin, Rig rig) {
        Peer peer = rig.peer();
        Remote<Region> forgotten = peer.importRegion(rig.giveAway(origin, 1));
        peer.run(Site::closeMemport);
        assertThat(peer.get(Site::takeWarnings)).isNotEmpty();
        assertThatThrownBy(() -> forgotten.get(Stamp::read)).isInstanceOf(IllegalStateException.class);
        rig.awaitAllFreed();
    }

    @Test
    default void anUnreachableRegionStaysValidUntilItsMemportCloses(Rig rig) {
        Peer peer = rig.peer();
        Handle handle =
                peer.get(site -> Stamp.write(site.device().allocate(SIZE), 1).export());
        peer.run(site -> {
            System.gc();
            site.overwriteFreeMemory();
        });
        assertThat(rig.readStamp(handle)).isEqualTo(1);
        peer.run(Site::closeMemport);
        assertThat(peer.get(Site::takeWarnings)).isNotEmpty();
        assertThat(rig.memport().isLive(handle)).isFalse();
    }

    @ForEachOrigin
    @OnlyIf(has = HOST_READABLE)
    default void aViewInTheCallersArenaHoldsItsMemoryPastMemportClose(Origin origin, Rig rig) {
        Peer owner = rig.peer();
        Region region = rig.importRegion(owner.get(site -> site.giveAway(origin, 1)));
        Handle handle = region.export();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment view = region.segment(arena);
            region.close();
            rig.closeMemport();
            owner.run(Site::overwriteFreeMemory);
            assertThat(owner.<Boolean>get(site -> site.memport().isLive(handle)))
                    .isTrue();
            assertThat(Stamp.readSegment(view)).isEqualTo(1);
        }
        owner.run(site -> site.awaitStale(handle));
    }

    private static void assertAllThrow(List<ThrowingCallable> uses) {
        for (int i = 0; i < uses.size(); i++) {
            assertThatThrownBy(uses.get(i), "use number %d", i).isInstanceOf(IllegalStateException.class);
        }
    }
}
