package dev.memport.tck.claims;

import static dev.memport.Capability.HOST_READABLE;
import static dev.memport.Capability.OUTLIVES_EXPORTER;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.NEVER;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Pools and the import cache. */
public interface PoolClaims {
    @Test
    default void aPoolsRegionsAreAlignedAndNeverOverlap(Rig rig) {
        Pool pool = rig.own(rig.device().poolBuilder(16 * SLAB).slabBytes(SLAB).open());
        int alignment = rig.has(HOST_READABLE) ? 64 : 256;
        Random random = new Random(1);
        Map<Integer, Region> open = new TreeMap<>();
        for (int step = 0; step < 600; step++) {
            int slot = random.nextInt(40);
            Region old = open.remove(slot);
            if (old != null) {
                assertThat(Stamp.read(old)).isEqualTo(slot);
                old.close();
            }
            Region region = rig.own(pool.allocate(8 + random.nextInt(1 << random.nextInt(1, 18))));
            assertThat(region.address() % alignment).isZero();
            open.put(slot, Stamp.write(region, slot));
        }
        open.forEach((slot, region) -> assertThat(Stamp.read(region)).isEqualTo((long) slot));
    }

    @Test
    default void aPoolGrowsBySlabsUpToItsLimit(Rig rig) {
        Pool pool = rig.own(rig.device().poolBuilder(4 * SLAB).slabBytes(SLAB).open());
        assertThat(pool.limitBytes()).isEqualTo(4 * SLAB);
        assertThat(pool.device().id()).isEqualTo(rig.device().id());
        rig.own(pool.allocate(SLAB));
        assertThat(pool.reservedBytes()).isEqualTo(SLAB);
        rig.own(pool.allocate(3 * SLAB));
        assertThatThrownBy(() -> pool.allocate(1)).isInstanceOf(OutOfSharedMemoryException.class);
        assertThat(pool.reservedBytes()).isEqualTo(4 * SLAB);
        assertThat(rig.memport().stats().allocatedBytes()).isEqualTo(4 * SLAB);
    }

    @Test
    default void anEmptiedPoolServesOneRegionAsLargeAsItsLimit(Rig rig) {
        Pool pool = rig.own(rig.device().poolBuilder(2 * SLAB).slabBytes(SLAB).open());
        Stream.generate(() -> pool.allocate(SIZE)).limit(25).toList().forEach(Region::close);
        assertThat(rig.own(pool.allocate(2 * SLAB)).size()).isEqualTo(2 * SLAB);
        assertThat(pool.reservedBytes()).isEqualTo(2 * SLAB);
    }

    @Test
    default void aFullPoolCollectsBeforeItFails(Rig rig) {
        Peer peer = rig.peer();
        for (int round = 0; round < 5; round++) {
            Remote<Region> held = lendWholePool(rig, peer);
            assertThatThrownBy(() -> rig.pool().allocate(1)).isInstanceOf(OutOfSharedMemoryException.class);
            held.run(Region::close);
        }
    }

    @Test
    default void aFullPoolWaitsUntilAHolderClosesOrIsKilled(Rig rig) {
        Peer peer = rig.peer();
        Remote<Region> held = lendWholePool(rig, peer);
        Task waiting = waitForWholePool(rig);
        held.run(Region::close);
        waiting.join();

        var _ = lendWholePool(rig, peer);
        waiting = waitForWholePool(rig);
        peer.kill();
        waiting.join();
    }

    @Test
    default void aWaitForRoomEndsOnTimeoutInterruptOrClose(Rig rig) {
        Pool pool = rig.pool();
        rig.own(pool.allocate(SLAB));
        Duration timeout = Duration.ofMillis(30);
        long start = System.nanoTime();
        assertThatThrownBy(() -> pool.allocate(1, timeout)).isInstanceOf(OutOfSharedMemoryException.class);
        assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(timeout.toNanos());
        Task.start(() -> assertThatThrownBy(() -> pool.allocate(SLAB + 1, NEVER))
                        .isInstanceOf(OutOfSharedMemoryException.class))
                .join();

        Task interrupted = waitForWholePool(rig);
        interrupted.interrupt();
        assertThatThrownBy(interrupted::join).hasCauseInstanceOf(InterruptedException.class);
        Task overtaken = waitForWholePool(rig);
        pool.close();
        assertThatThrownBy(overtaken::join).isInstanceOf(IllegalStateException.class);
    }

    @Test
    default void reuseNeverShowsThroughAStaleHandle(Rig rig) {
        Peer peer = rig.peer();
        Region first = Stamp.write(rig.pool().allocate(SLAB), 1);
        Handle stale = first.export();
        assertThat(peer.readStamp(stale)).isEqualTo(1);
        first.close();

        Handle fresh = Stamp.write(rig.own(rig.pool().allocate(SLAB)), 2).export();
        assertThat(fresh.raw()).as("the slab, which is reused").isEqualTo(stale.raw());
        assertThatThrownBy(() -> peer.importRegion(stale)).isInstanceOf(StaleHandleException.class);
        assertThat(peer.readStamp(fresh)).isEqualTo(2);
    }

    @Test
    default void anImporterKeepsOneMappingUntilTheIdleSlabIsGivenBack(Rig rig) {
        Peer peer = rig.peer();
        long slabSize;
        try (Region region = rig.allocate(POOLED, 1)) {
            slabSize = Slab.of(region).size();
        }
        for (long round = 0; round < 50; round++) {
            assertThat(peer.readStamp(rig.giveAway(POOLED, round))).isEqualTo(round);
        }
        assertThat(peer.<Long>get(site -> site.memport().stats().importedSlabs()))
                .isEqualTo(1);
        assertThat(peer.<Long>get(site -> site.memport().stats().importedBytes()))
                .isEqualTo(slabSize);
        rig.pool().trim();
        Await.until("the slab is given back", () -> rig.pool().reservedBytes() == 0);
        peer.run(site -> Await.until(
                "the mapping is dropped", () -> site.memport().stats().importedSlabs() == 0));
    }

    @Test
    default void anIdleSlabGoesBackByItselfAndABusyOneStays(Rig rig) {
        Pool pool = rig.own(rig.device()
                .poolBuilder(2 * SLAB)
                .slabBytes(SLAB)
                .idleTimeout(Duration.ofMillis(10))
                .open());
        Remote<Region> held;
        try (Region busy = Stamp.write(pool.allocate(SLAB), 1);
                Region _ = pool.allocate(SLAB)) {
            held = rig.peer().importRegion(busy.export());
        }
        Await.until("the idle slab is given back", () -> pool.reservedBytes() < 2 * SLAB);
        pool.trim();
        assertThat(pool.reservedBytes()).isEqualTo(SLAB);
        assertThat(held.get(Stamp::read)).isEqualTo(1);
        held.run(Region::close);
        Await.until("the other slab is given back", () -> pool.reservedBytes() == 0);
        assertThat(rig.own(pool.allocate(1)).isOpen()).isTrue();
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void aSlabIsNotFreedWhileAnImporterHasItMapped(Rig rig) {
        Peer peer = rig.peer();
        assertThat(peer.readStamp(rig.giveAway(POOLED, 1))).isEqualTo(1);
        long slabBytes = rig.pool().reservedBytes();
        peer.pause();
        rig.memport().collect();
        rig.pool().trim();
        rig.memport().collect();
        assertThat(rig.pool().reservedBytes()).isPositive().isEqualTo(slabBytes);
        assertThat(rig.memport().stats().allocatedBytes()).isEqualTo(slabBytes);
        peer.resume();
        rig.awaitAllFreed();
    }

    @Test
    default void aClosedPoolsRegionsStayValid(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        rig.pool().close();
        rig.pool().close();
        rig.memport().collect();
        assertThatThrownBy(() -> rig.pool().allocate(1)).isInstanceOf(IllegalStateException.class);
        assertThat(rig.peer().readStamp(region.export())).isEqualTo(1);
        region.close();
        Await.until("the slab is given back", () -> rig.memport().stats().allocatedBytes() == 0);
    }

    private static Remote<Region> lendWholePool(Rig rig, Peer peer) {
        try (Region all = rig.pool().allocate(SLAB)) {
            return peer.importRegion(all.export());
        }
    }

    private static Task waitForWholePool(Rig rig) {
        Pool pool = rig.pool();
        return Task.start(() -> pool.allocate(SLAB, NEVER).close()).awaitAsleep();
    }
}
