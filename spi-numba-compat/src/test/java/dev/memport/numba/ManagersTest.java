package dev.memport.numba;

import static dev.memport.numba.MemoryManager.HostFlag.MAPPED;
import static dev.memport.numba.MemoryManager.HostFlag.PORTABLE;
import static dev.memport.numba.MemoryManager.HostFlag.WRITE_COMBINED;
import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.OutOfSharedMemoryException;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.MemoryManager.Deferral;
import dev.memport.numba.internal.context.PendingFrees.Limits;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ManagersTest extends OnStandIn {
    private static final int OUT_OF_MEMORY = 2;

    @Test
    void freesWaitUntilThereAreMoreThanTen() {
        NumbaContext context = context("default");
        for (int i = 0; i < 10; i++) {
            (i % 2 == 0 ? (Runnable) context.memAlloc(8)::close : (Runnable) context.memHostAlloc(8)::close).run();
        }
        assertThat(DRIVER.live()).isEqualTo(10);
        context.memAlloc(8).close();
        assertThat(DRIVER.live()).isZero();
    }

    @Test
    void freesWaitUntilTheyAreMoreThanAFifthOfTheDevice() {
        NumbaContext context = context("default");
        context.memAlloc(context.memoryInfo().orElseThrow().total() / 5).close();
        context.memHostAlloc(1).close();
        assertThat(DRIVER.live()).isEqualTo(2);
        context.memHostAlloc(1, MAPPED).close();
        assertThat(DRIVER.live()).isZero();
    }

    @Test
    void theLimitsComeFromNumbasVariables() {
        String count = "NUMBA_CUDA_MAX_PENDING_DEALLOCS_COUNT";
        String ratio = "NUMBA_CUDA_MAX_PENDING_DEALLOCS_RATIO";
        assertThat(Limits.of(Map.of(count, ""), 1000)).isEqualTo(new Limits(10, 200));
        assertThat(Limits.of(Map.of(count, " 0\n", ratio, ".5"), 1000)).isEqualTo(new Limits(0, 500));
        for (String bad : new String[] {"-1", "NaN", "0,5", "2f"}) {
            assertThatThrownBy(() -> Limits.of(Map.of(ratio, bad), 1000))
                    .isInstanceOf(UnavailableException.class)
                    .hasMessageContainingAll(ratio, bad);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"default", "pooled"})
    void aFailedAllocationFreesWhatWaitsAndIsTriedOnceMore(String manager) {
        NumbaContext context = context(manager);
        context.memAlloc(8).close();
        DRIVER.fail("cuMemAlloc", 0, 1, OUT_OF_MEMORY);
        try (MemoryPointer _ = context.memAlloc(4 * MIB)) {
            assertThat(DRIVER.live()).isEqualTo(1);
        }
        DRIVER.fail("cuMemAlloc", 0, 2, OUT_OF_MEMORY);
        assertThatThrownBy(() -> context.memAlloc(8))
                .isInstanceOf(OutOfSharedMemoryException.class)
                .hasMessageContaining("bytes are free");
        assertThatThrownBy(() -> context.memAlloc(Long.MAX_VALUE)).isInstanceOf(OutOfSharedMemoryException.class);
    }

    @ParameterizedTest
    @ValueSource(strings = {"default", "pooled"})
    void deferralsNestAndHoldBackEveryFree(String manager) {
        NumbaContext context = context(manager);
        long frees = DRIVER.calls("cuMemFree") + DRIVER.calls("cuMemFreeHost");
        try (Deferral _ = context.deferCleanup()) {
            Deferral inner = context.deferCleanup();
            inner.close();
            inner.close();
            for (int i = 1; i <= 12; i++) {
                context.memAlloc(128L << i).close();
                context.memHostAlloc(8).close();
            }
            DRIVER.fail("cuMemAlloc", 0, 2, OUT_OF_MEMORY);
            assertThatThrownBy(() -> context.memAlloc(4 * MIB)).hasMessageContaining("cleanup is deferred");
            context.reset();
            assertThatThrownBy(context::destroy).hasMessageContaining("deferred");
        }
        assertThat(DRIVER.calls("cuMemFree") + DRIVER.calls("cuMemFreeHost")).isEqualTo(frees);
        context.memHostAlloc(8).close();
        assertThat(DRIVER.live()).isZero();
    }

    @ParameterizedTest
    @ValueSource(strings = {"default", "pooled"})
    void aManagerKeepsItsStateThroughInitializeAndDropsItAtReset(String name) {
        NumbaContext context = context(name);
        MemoryManager manager =
                name.equals("pooled") ? new PooledMemoryManager(context) : new DefaultMemoryManager(context);
        manager.reset();
        manager.initialize();
        assertThatThrownBy(() -> manager.memAlloc(-1)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> manager.memHostAlloc(0, Set.of())).isInstanceOf(IllegalArgumentException.class);
        MemoryPointer pointer = manager.memAlloc(8);
        MemoryPointer others = context.memAlloc(8);
        manager.initialize();
        assertThat(manager.ipcHandle(pointer).size()).isEqualTo(8);
        manager.reset();
        assertThat(pointer.isOpen()).isFalse();
        assertThat(others.isOpen()).isTrue();
        assertThat(DRIVER.live()).isEqualTo(1);
    }

    @Test
    void hostFlagsReachTheDriver() {
        NumbaContext context = context("default");
        assertThat(driverFlags(context.memHostAlloc(8))).isZero();
        assertThat(driverFlags(context.memHostAlloc(8, PORTABLE))).isEqualTo(1);
        assertThat(driverFlags(context.memHostAlloc(8, MAPPED))).isEqualTo(2);
        assertThat(driverFlags(context.memHostAlloc(8, WRITE_COMBINED, MAPPED, MAPPED)))
                .isEqualTo(6);
        assertThatThrownBy(context.memHostAlloc(8)::deviceAddress).hasMessageContaining("mapped");
    }

    @Test
    void pinnedMemoryKeepsItsOwnerAndArenaAndIsUnpinnedAtOnce() {
        NumbaContext context = context("default");
        try (Arena arena = Arena.ofConfined();
                Deferral _ = context.deferCleanup()) {
            MemorySegment memory = arena.allocate(100);
            try (HostPointer pinned = context.memPin(this, memory, true)) {
                assertThat(pinned.owner()).isSameAs(this);
                assertThat(pinned.segment().scope()).isEqualTo(arena.scope());
                assertThat(pinned.deviceAddress()).isEqualTo(memory.address());
                assertThat(driverFlags(pinned)).isEqualTo(2);
                assertThatThrownBy(() -> context.memPin(null, memory, false)).hasMessageContaining("pinned already");
            }
            assertThat(DRIVER.live()).isZero();
        }
        assertThatThrownBy(() -> context.memPin(null, MemorySegment.ofArray(new byte[8]), false))
                .hasMessageContaining("heap");
        assertThatThrownBy(() -> context.memAlloc(0)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> context.memHostAlloc(-1)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void thePoolReusesMemoryAndItsHandlesCountFromTheTrueBase() {
        NumbaContext context = context("pooled");
        long allocations = DRIVER.calls("cuMemAlloc");
        try (MemoryPointer first = context.memAlloc(1000)) {
            for (int i = 0; i < 20; i++) {
                try (MemoryPointer second = context.memAlloc(1024);
                        MemoryPointer view = second.view(8, 24)) {
                    IpcHandle handle = context.ipcHandle(view);
                    assertThat(handle.raw()).isEqualTo(context.ipcHandle(first).raw());
                    assertThat(handle.offset()).isEqualTo(1032);
                    assertThat(handle.size()).isEqualTo(16);
                    assertThat(handle.source()).contains(context.identity());
                }
            }
        }
        assertThat(DRIVER.calls("cuMemAlloc")).isEqualTo(allocations + 1);
        assertThat(context.memoryInfo().orElseThrow().free()).isEqualTo(gpu().totalBytes());
    }

    @Test
    void thePoolKeepsAtMostAFifthOfTheDeviceEmpty() {
        NumbaContext context = context("pooled");
        context.memAlloc(8 * MIB).close();
        assertThat(DRIVER.live()).isEqualTo(1);
        context.memAlloc(gpu().totalBytes() / 5 - 4 * MIB).close();
        assertThat(DRIVER.live()).as("the newer chunk").isEqualTo(1);
    }

    @Test
    void thePoolsPointersAreAlignedAndNeverOverlap() {
        NumbaContext context = context("pooled");
        Random random = new Random(7);
        TreeMap<Long, MemoryPointer> out = new TreeMap<>();
        for (int step = 0; step < 1500; step++) {
            MemoryPointer pointer = context.memAlloc(1 + random.nextLong(1L << random.nextInt(23)));
            long address = pointer.address();
            assertThat(address % 256).isZero();
            var below = out.lowerEntry(address + pointer.size());
            assertThat(below == null || below.getKey() + below.getValue().size() <= address)
                    .isTrue();
            out.put(address, pointer);
            if (out.size() > 60) {
                out.remove(out.keySet().stream().toList().get(random.nextInt(60)))
                        .close();
            }
        }
    }

    private int driverFlags(HostPointer memory) {
        return Gpu.of(gpu()).call("read flags", () -> {
            try (Arena arena = Arena.ofConfined()) {
                MemorySegment flags = arena.allocate(JAVA_INT);
                var getFlags = Linker.nativeLinker()
                        .downcallHandle(
                                SymbolLookup.libraryLookup("libcuda.so.1", arena)
                                        .findOrThrow("cuMemHostGetFlags"),
                                FunctionDescriptor.of(JAVA_INT, ADDRESS, ADDRESS));
                assertThat((int) getFlags.invokeExact(flags, memory.segment())).isZero();
                return flags.get(JAVA_INT, 0);
            } catch (Throwable e) {
                throw new AssertionError(e);
            }
        });
    }
}
