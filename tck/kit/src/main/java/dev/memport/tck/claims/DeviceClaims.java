package dev.memport.tck.claims;

import static dev.memport.Capability.HOST_READABLE;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Capability;
import dev.memport.Device;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Region;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.Set;
import java.util.UUID;
import org.junit.jupiter.api.Test;

/** What a device says of itself, and plain allocation. */
public interface DeviceClaims {
    @Test
    default void aDeviceIsTheSameInEveryProcess(Rig rig) {
        Peer peer = rig.peer();
        assertThat(peer.<UUID>get(site -> site.device().id()))
                .isEqualTo(rig.device().id());
        assertThat(peer.<Set<Capability>>get(site -> Set.copyOf(site.device().capabilities())))
                .isEqualTo(rig.device().capabilities());
    }

    @Test
    default void aDeviceDescribesItself(Rig rig) {
        Device device = rig.device();
        assertThat(device.description()).isNotBlank();
        assertThat(device.freeBytes()).isPositive().isLessThanOrEqualTo(device.totalBytes());
        assertThat(rig.memport().device(device.name()).id()).isEqualTo(device.id());
        assertThat(rig.memport().devices()).extracting(Device::id).containsOnlyOnce(device.id());
    }

    @Test
    default void anAllocationIsZeroedEvenWhereDataLayBefore(Rig rig) {
        for (long size : new long[] {1, SIZE, SIZE, SLAB + 1, SLAB + 1}) {
            try (Region region = rig.device().allocate(size)) {
                assertThat(region.size()).isEqualTo(size);
                if (rig.has(Capability.OUTLIVES_EXPORTER)) {
                    assertThat(region.export().offset()).isZero();
                }
                assertThat(Arrays.mismatch(Stamp.bytes(region), new byte[(int) size]))
                        .as("first byte that is not zero")
                        .isEqualTo(-1);
                Stamp.write(region, -1);
            }
        }
    }

    @Test
    default void anAllocationWithNoRoomThrowsAndLeavesTheDeviceUsable(Rig rig) {
        long tooMuch = 2 * rig.device().totalBytes();
        assertThatThrownBy(() -> rig.device().allocate(tooMuch))
                .isInstanceOf(OutOfSharedMemoryException.class)
                .hasMessageContaining("free");
        assertThatThrownBy(() -> rig.device().allocate(Long.MAX_VALUE)).isInstanceOf(OutOfSharedMemoryException.class);
        assertThatThrownBy(() -> rig.device().allocate(-1)).isInstanceOf(IllegalArgumentException.class);
        assertThat(rig.memport().stats().allocatedBytes()).isZero();
        assertThat(Stamp.read(rig.allocate(PLAIN, 1))).isEqualTo(1);
    }

    @Test
    @OnlyIf(has = HOST_READABLE)
    default void aSegmentShowsAnotherProcessesWrites(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        MemorySegment segment = region.segment();
        rig.peer()
                .importRegion(region.export())
                .run(there -> there.segment().copyFrom(MemorySegment.ofArray(Stamp.pattern(SIZE, 2))));
        assertThat(Stamp.readSegment(segment)).isEqualTo(2);
        assertThat(segment.address()).isEqualTo(region.address());
        assertThat(segment.byteSize()).isEqualTo(SIZE);
    }

    @Test
    @OnlyIf(lacks = HOST_READABLE)
    default void aDevicePointerIsNeverOfferedAsASegment(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        assertThat(region.address()).isNotZero();
        assertThatThrownBy(region::segment).isInstanceOf(UnavailableException.class);
        try (Arena arena = Arena.ofConfined()) {
            assertThatThrownBy(() -> region.segment(arena)).isInstanceOf(UnavailableException.class);
        }
    }
}
