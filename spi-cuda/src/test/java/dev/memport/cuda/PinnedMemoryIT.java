package dev.memport.cuda;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.junit.jupiter.api.Test;

class PinnedMemoryIT extends TwoProcesses {
    @Test
    void pinnedMemoryIsZeroedAndLastsAsLongAsItsArena(Rig rig) {
        Region region = rig.allocate(Origin.PLAIN, 7);
        MemorySegment pinned;
        try (Arena arena = Arena.ofConfined()) {
            pinned = PinnedMemory.allocate(rig.device(), region.size(), arena);
            assertThat(pinned.toArray(JAVA_BYTE)).containsOnly(0);
            assertThat(NativeCuda.resultOnDevice("cuMemHostGetFlags", pinned.address()))
                    .isEqualTo(3);
            region.copyTo(pinned);
            assertThat(Stamp.readSegment(pinned)).isEqualTo(7);
            assertThat(PinnedMemory.allocate(rig.device(), 0, arena).byteSize()).isZero();
        }
        assertThatIllegalStateException().isThrownBy(() -> region.copyFrom(pinned));
    }

    @Test
    void aPinnedRegionKeepsItsReferenceAndTakesAQueuedCopyBeforeItIsUnpinned(Rig rig) {
        Region source = rig.allocate(Origin.PLAIN, 7);
        Region host = rig.own(rig.memport().device("host").allocate(Site.SIZE));
        Handle handle = host.export();
        Region seenElsewhere;
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment pinned = PinnedMemory.pin(rig.device(), host, arena);
            host.close();
            seenElsewhere = rig.neighbour().importRegion(handle);
            NativeCuda.callOnDevice("cuMemcpyDtoHAsync_v2", pinned.address(), source.address(), Site.SIZE, 0);
            assertThat(DRIVER.pending()).isPositive();
        }
        assertThat(Stamp.read(seenElsewhere)).isEqualTo(7);
    }

    @Test
    void aReadOnlyImportIsPinnedAndStaysReadOnly(Rig rig) {
        Handle handle = rig.peer().get(site -> {
            Device host = site.memport().device("host");
            Region region = site.own(
                    host.allocate(TensorType.bytes(64), Access.sameUser().withReadOnlyImport()));
            return Stamp.write(region, 7).export();
        });
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment pinned = PinnedMemory.pin(rig.device(), rig.importRegion(handle), arena);
            assertThat(pinned.isReadOnly()).isTrue();
            assertThat(Stamp.readSegment(pinned)).isEqualTo(7);
        }
    }

    @Test
    void aGpuWithNoReadOnlyPinningPinsAReadOnlyViewAndSaysWhyNotAReadOnlyImport(Rig rig) {
        Access readOnly = Access.sameUser().withReadOnlyImport();
        Handle handle = rig.own(rig.memport().device("host").allocate(TensorType.bytes(64), readOnly))
                .export();
        rig.peer(java -> java.environment().put("CUDA_STAND_IN_INTEGRATED", "1"))
                .run(site -> {
                    Region own =
                            Stamp.write(site.own(site.memport().device("host").allocate(64)), 7);
                    try (Arena arena = Arena.ofConfined()) {
                        assertThat(Stamp.readSegment(PinnedMemory.pin(site.device(), own.asReadOnly(), arena)))
                                .isEqualTo(7);
                        assertThatThrownBy(() -> PinnedMemory.pin(site.device(), site.importRegion(handle), arena))
                                .hasMessageContaining("pins no read-only mapping");
                    }
                });
    }

    @Test
    void badRequestsAreRefusedAndHoldNothing(Rig rig) {
        Device cuda = rig.device();
        Region host = rig.own(rig.memport().device("host").allocate(64));
        Region onDevice = rig.allocate(Origin.PLAIN, 1);
        Arena ended;
        try (Arena arena = Arena.ofConfined()) {
            ended = arena;
            assertThatIllegalArgumentException().isThrownBy(() -> PinnedMemory.allocate(cuda, -1, arena));
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> PinnedMemory.pin(host.device(), host, arena))
                    .withMessageContaining("use a CUDA device");
            assertThatThrownBy(() -> PinnedMemory.pin(cuda, onDevice, arena)).isInstanceOf(UnavailableException.class);
            PinnedMemory.pin(cuda, host, arena);
            assertThatThrownBy(() -> PinnedMemory.pin(cuda, host, arena)).hasMessageContaining("pinned already");
        }
        assertThatIllegalStateException().isThrownBy(() -> PinnedMemory.allocate(cuda, 8, ended));
        assertThatIllegalStateException().isThrownBy(() -> PinnedMemory.pin(cuda, host, ended));
    }
}
