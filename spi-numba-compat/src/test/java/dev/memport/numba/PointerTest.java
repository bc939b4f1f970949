package dev.memport.numba;

import static dev.memport.numba.MemoryManager.HostFlag.MAPPED;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.tck.support.Await;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class PointerTest extends OnStandIn {
    private final NumbaContext context = context("default");
    private final AtomicInteger finalized = new AtomicInteger();

    @Test
    void theFinalizerRunsOnceAfterTheLastViewWithTheContextCurrent() {
        AtomicLong current = new AtomicLong();
        Object owner = new Object();
        MemoryPointer first = new MemoryPointer(context, 4096, 100, owner, () -> {
            finalized.incrementAndGet();
            current.set(Gpu.currentContext());
        });
        MemoryPointer view = first.view(10, 30);
        first.close();
        first.close();
        assertThat(finalized).hasValue(0);
        assertThatThrownBy(first::address).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(first::retain).isInstanceOf(IllegalStateException.class);
        assertThat(view.address()).isEqualTo(4106);
        assertThat(view.size()).isEqualTo(20);
        assertThat(view.owner()).isSameAs(owner);
        assertThatThrownBy(() -> view.view(0, 21)).isInstanceOf(IndexOutOfBoundsException.class);

        view.close();
        context.reset();
        assertThat(finalized).hasValue(1);
        assertThat(current).hasValue(context.cuContext());
    }

    @Test
    void aForgottenPointerIsFinalizedButNotOneWhoseSegmentOrHandleIsOut() {
        MemorySegment segment = context.memHostAlloc(64).segment();
        AtomicInteger exportedFinalized = new AtomicInteger();
        IpcHandle handle = new IpcHandle(
                new MemoryPointer(context, 8192, 1, null, exportedFinalized::incrementAndGet),
                new byte[64],
                1,
                null,
                0);
        for (int round = 1; round <= 2; round++) {
            forgetAPointer();
            int expected = round;
            Await.until("the pointer is collected", () -> {
                System.gc();
                return finalized.get() == expected;
            });
        }
        assertThat(segment.scope().isAlive()).isTrue();
        assertThat(exportedFinalized).hasValue(0);
        assertThat(handle.size()).isOne();
    }

    @Test
    void aResetEndsEveryPointerAndSegment() {
        MemoryPointer custom = new MemoryPointer(context, 4096, 1, null, finalized::incrementAndGet);
        MemoryPointer device = context.memAlloc(64);
        HostPointer host = context.memHostAlloc(64, MAPPED);
        MemorySegment segment = host.segment();
        context.reset();

        assertThat(DRIVER.live()).isZero();
        assertThatThrownBy(device::address).hasMessageContaining("reset");
        assertThatThrownBy(() -> context.ipcHandle(device)).hasMessageContaining("reset");
        assertThatThrownBy(host::deviceAddress).hasMessageContaining("reset");
        assertThatThrownBy(host::segment).hasMessageContaining("reset");
        assertThatThrownBy(() -> segment.get(JAVA_BYTE, 0)).isInstanceOf(IllegalStateException.class);
        assertThat(finalized).hasValue(1);
        custom.close();
        device.close();
        host.close();
        assertThat(finalized).hasValue(1);
    }

    @Test
    void aResetGoesOnPastAFinalizerThatThrewAndNeverRunsItAgain() {
        MemoryPointer older = context.memAlloc(64);
        MemoryPointer faulty = new MemoryPointer(context, 4096, 1, null, () -> {
            throw new ArithmeticException("call " + finalized.incrementAndGet());
        });
        assertThatThrownBy(context::reset).hasMessage("call 1");
        context.reset();
        faulty.close();
        assertThat(older.isOpen()).isFalse();
        assertThat(DRIVER.live()).isZero();
    }

    @Test
    void theExporterOfAPointerIsToldToUseThePointer() {
        try (MemoryPointer pointer = context.memAlloc(64)) {
            IpcHandle handle = context.ipcHandle(pointer);
            assertThatThrownBy(() -> handle.open(memport)).hasMessageContaining("toRegion");
            assertThatThrownBy(() -> new IpcArrayHandle(handle, TensorType.bytes(64)).openDirect(gpu()))
                    .hasMessageContaining("toRegion");
        }
    }

    @Test
    void aRegionOfAPointerKeepsItsMemoryAndForbidsAReset() {
        Region region;
        try (MemoryPointer whole = context.memAlloc(4096);
                MemoryPointer part = whole.view(512, 1024)) {
            assertThatThrownBy(() -> part.toRegion(memport.device("cuda:1")))
                    .isInstanceOf(IllegalArgumentException.class);
            region = part.toRegion(gpu());
        }
        assertThat(region.export().offset()).isEqualTo(512);
        assertThatThrownBy(context::reset).hasMessageContaining("1 of its allocations");
        region.copyFrom(new byte[512]);
        region.close();
        context.reset();
        assertThat(DRIVER.live()).isZero();
    }

    /** The interpreter keeps a local alive until its method returns. */
    private void forgetAPointer() {
        var _ = new MemoryPointer(context, 4096, 1, null, finalized::incrementAndGet);
    }
}
