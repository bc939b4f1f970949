package dev.memport.tck.claims;

import static dev.memport.Capability.OUTLIVES_EXPORTER;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.support.Await;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The slab behind a region, as adapters see it. */
public interface SlabClaims {
    @Test
    default void aPoolsRegionsShareASlabThatEveryProcessKnowsByOneIdentity(Rig rig) {
        Region first = rig.allocate(POOLED, 1);
        Slab slab = Slab.of(first);
        Region second = rig.allocate(POOLED, 2).slice(8, 8);
        Handle handle = second.export();
        assertThat(Slab.of(second).id()).isEqualTo(slab.id());
        assertThat(slab.size()).isEqualTo(slab.offsetOf(first) + rig.pool().reservedBytes());
        assertThat(slab.device().id()).isEqualTo(rig.device().id());
        assertThat(slab.raw()).isEqualTo(handle.raw());
        assertThat(slab.offsetOf(second)).isEqualTo(handle.offset());

        Remote<Region> there = rig.peer().importRegion(handle);
        assertThat(there.<UUID>get(region -> Slab.of(region).id())).isEqualTo(slab.id());
        assertThat(there.<byte[]>get(region -> Slab.of(region).raw())).isEqualTo(handle.raw());
        assertThat(there.<Long>get(region -> Slab.of(region).offsetOf(region))).isEqualTo(handle.offset());

        Region elsewhere = rig.allocate(PLAIN, 3);
        Region empty = rig.own(rig.device().allocate(0));
        assertThatThrownBy(() -> slab.offsetOf(elsewhere)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> Slab.of(empty)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    default void aSlabsIdentityIsNeverReused(Rig rig) {
        Stream<UUID> ids = Stream.generate(() -> {
            try (Region region = rig.allocate(PLAIN, 1)) {
                return Slab.of(region).id();
            }
        });
        assertThat(ids.limit(5)).doesNotHaveDuplicates();
    }

    @ForEachOrigin
    default void aPinIsToldOnceWhenItsSlabRetiresAndKeepsDeviceMemoryUntilClosed(Origin origin, Rig rig) {
        AtomicInteger retired = new AtomicInteger();
        Region region = rig.allocate(origin, 1);
        Slab.Pin pin = Slab.of(region).pin(retired::incrementAndGet);
        rig.memport().collect();
        assertThat(retired).hasValue(0);

        region.close();
        rig.pool().close();
        Await.until("the slab retires", () -> retired.get() > 0);
        rig.memport().collect();
        if (!rig.has(OUTLIVES_EXPORTER)) {
            assertThat(rig.memport().stats().allocatedBytes()).isPositive();
        }
        pin.close();
        pin.close();
        rig.awaitAllFreed();
        rig.closeMemport();
        assertThat(retired).hasValue(1);
    }

    @Test
    default void aPinDoesNotStopAPoolFromReusingItsSlab(Rig rig) {
        AtomicInteger retired = new AtomicInteger();
        Slab slab;
        try (Region all = rig.pool().allocate(SLAB)) {
            slab = Slab.of(all);
            rig.own(slab.pin(retired::incrementAndGet));
        }
        assertThat(Slab.of(rig.own(rig.pool().allocate(SLAB))).id()).isEqualTo(slab.id());
        assertThat(retired).hasValue(0);
    }

    @ForEachOrigin
    default void anImportersPinIsToldWhenTheOwnerRetiresTheSlab(Origin origin, Rig rig) {
        Peer owner = rig.peer();
        AtomicInteger retired = new AtomicInteger();
        Slab.Pin pin;
        try (Region region = rig.importRegion(owner.get(site -> site.giveAway(origin, 1)))) {
            pin = Slab.of(region).pin(retired::incrementAndGet);
        }
        owner.run(site -> site.pool().close());
        Await.until("the slab retires", () -> retired.get() > 0);
        rig.memport().collect();
        owner.run(site -> site.memport().collect());
        if (!rig.has(OUTLIVES_EXPORTER)) {
            assertThat(owner.<Long>get(site -> site.memport().stats().allocatedBytes()))
                    .isPositive();
        }
        pin.close();
        owner.run(Site::awaitAllFreed);
        assertThat(retired).hasValue(1);
    }

    @Test
    default void closingAMemportTellsItsPins(Rig rig) {
        AtomicReference<Slab.Pin> pin = new AtomicReference<>();
        AtomicInteger retired = new AtomicInteger();
        try (Region region = rig.allocate(POOLED, 1)) {
            pin.set(Slab.of(region).pin(() -> {
                retired.incrementAndGet();
                Objects.requireNonNull(pin.get()).close();
            }));
        }
        rig.closeMemport();
        assertThat(retired).hasValue(1);
    }
}
