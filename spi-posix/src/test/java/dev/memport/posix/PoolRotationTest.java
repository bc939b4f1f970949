package dev.memport.posix;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A stream of large regions takes turns among blocks, in memory that the pool has anyway. */
class PoolRotationTest {
    private static final long MIB = 1 << 20;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void largeRegionsGoRoundOneSlabAndThePoolDoesNotGrow(Rig rig) {
        try (Pool pool = rig.device().poolBuilder(1024 * MIB).slabBytes(8 * MIB).open()) {
            assertThat(addresses(pool, MIB)).hasSize(8);
            assertThat(pool.reservedBytes()).isEqualTo(8 * MIB);
        }
    }

    @Test
    void smallRegionsReuseOneBlock(Rig rig) {
        try (Pool pool = rig.device().pool(64 * MIB)) {
            assertThat(addresses(pool, 4096)).hasSize(1);
        }
    }

    @Test
    void aTightPoolKeepsItsRoomInOnePiece(Rig rig) {
        try (Pool pool = rig.device().pool(16 * MIB)) {
            assertThat(addresses(pool, MIB)).hasSize(1);
            rig.own(pool.allocate(MIB));
            assertThat(rig.own(pool.allocate(15 * MIB)).size()).isEqualTo(15 * MIB);
        }
    }

    @Test
    void anIdleSlabIsLeftIdle(Rig rig) {
        try (Pool pool = rig.device().poolBuilder(1024 * MIB).slabBytes(4 * MIB).open()) {
            try (Region _ = pool.allocate(4 * MIB);
                    Region _ = pool.allocate(4 * MIB)) {
                assertThat(pool.reservedBytes()).isEqualTo(8 * MIB);
            }
            rig.memport().collect();
            assertThat(addresses(pool, MIB)).hasSize(4);
        }
    }

    private static Set<Long> addresses(Pool pool, long size) {
        Set<Long> addresses = new HashSet<>();
        for (int i = 0; i < 100; i++) {
            try (Region region = pool.allocate(size)) {
                addresses.add(region.address());
            }
        }
        return addresses;
    }
}
