package dev.memport.tck.claims;

import static dev.memport.Capability.ADOPTS_MEMORY;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.UnavailableException;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.lang.foreign.Arena;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** Sharing memory that another library allocated. */
public interface AdoptionClaims {
    @Test
    @OnlyIf(has = ADOPTS_MEMORY)
    default void anInteriorPointerIsSharedAtItsOffsetAndItsOwnerToldOnceAllHaveGone(Rig rig) {
        ForeignMemory foreign = rig.allocateForeign(SLAB);
        AtomicInteger released = new AtomicInteger();
        Region region = rig.device().adopt(foreign.address() + 4104, SIZE, released::incrementAndGet);
        assertThat(region.address()).isEqualTo(foreign.address() + 4104);
        Handle handle = Stamp.write(region, 1).export();
        assertThat(handle.offset()).isEqualTo(4104);

        Remote<Region> there = rig.peer().importRegion(handle);
        region.close();
        rig.memport().collect();
        assertThat(released).hasValue(0);
        assertThat(there.get(Stamp::read)).isEqualTo(1);
        there.run(imported -> Stamp.write(imported, 2).close());
        Await.until("the owner is told", () -> released.get() > 0);

        // Still allocated, and so memport did not free it.
        try (Region again = rig.device().adopt(foreign.address() + 4104, SIZE, released::incrementAndGet)) {
            assertThat(rig.peer().readStamp(again.export())).isEqualTo(2);
        }
        Await.until("the owner is told again", () -> released.get() > 1);
        rig.closeMemport();
        assertThat(released).hasValue(2);
        foreign.close();
    }

    @Test
    @OnlyIf(has = ADOPTS_MEMORY)
    default void twoPartsOfOneAllocationAreAdoptedAndReleasedIndependently(Rig rig) {
        ForeignMemory foreign = rig.allocateForeign(SLAB);
        AtomicInteger released = new AtomicInteger();
        Region first = Stamp.write(rig.device().adopt(foreign.address(), SIZE, released::incrementAndGet), 1);
        Region second = Stamp.write(rig.device().adopt(foreign.address() + SIZE, SIZE, released::incrementAndGet), 2);
        Peer peer = rig.peer();
        Remote<Region> held = peer.importRegion(second.export());
        assertThat(peer.readStamp(first.export())).isEqualTo(1);
        first.close();
        Await.until("the first part is released", () -> released.get() == 1);
        assertThat(held.get(Stamp::read)).isEqualTo(2);
        assertThat(rig.peer().readStamp(second.export())).isEqualTo(2);

        second.close();
        peer.kill();
        Await.until("the second part is released", () -> released.get() == 2);
        foreign.close();
    }

    @Test
    @OnlyIf(has = ADOPTS_MEMORY)
    default void aRangeOutsideOneAllocationIsNotAdopted(Rig rig) {
        AtomicInteger released = new AtomicInteger();
        try (ForeignMemory foreign = rig.allocateForeign(SLAB);
                Arena arena = Arena.ofConfined()) {
            for (long[] range : new long[][] {
                {foreign.address(), 1L << 39},
                {foreign.address(), 1L << 40},
                {foreign.address(), -1},
                {arena.allocate(64).address(), 64}
            }) {
                assertThatThrownBy(() -> rig.device().adopt(range[0], range[1], released::incrementAndGet))
                        .isInstanceOf(IllegalArgumentException.class);
            }
        }
        rig.closeMemport();
        assertThat(released).hasValue(0);
    }

    @Test
    @OnlyIf(lacks = ADOPTS_MEMORY)
    default void adoptionIsRefusedUnlessDeclared(Rig rig) {
        long address = rig.allocate(PLAIN, 1).address();
        assertThatThrownBy(() -> rig.device().adopt(address, SIZE, () -> {})).isInstanceOf(UnavailableException.class);
    }
}
