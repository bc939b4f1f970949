package dev.memport.cuda.internal.provider;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.InvalidHandleException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.cuda.NativeCuda;
import dev.memport.cuda.OnStandIn;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

/** The provider below the API, within one process. */
@ExtendWith(OnStandIn.class)
class DriverTest {
    private static final int SIZE = 4 << 20;
    private static final long PER_THREAD_STREAM = 2;

    private List<? extends Driver> drivers;
    private Driver driver;

    @BeforeEach
    void probe() {
        drivers = new CudaProvider().probe();
        driver = drivers.getFirst();
    }

    @Test
    void allocationAndEveryCopyAreCompleteOnReturn() {
        byte[] bytes = new byte[(2 << 20) + 13];
        new Random(1).nextBytes(bytes);
        try (Arena arena = Arena.ofConfined();
                Memory first = allocate(SIZE);
                Memory second = allocate(SIZE)) {
            assertThat(DRIVER.pending()).isZero();
            assertThat(read(first, 0, SIZE)).isEqualTo(new byte[SIZE]);
            first.write(7, MemorySegment.ofArray(bytes));
            assertThat(DRIVER.pending()).isZero();
            second.copy(3, first, 7, bytes.length);
            assertThat(DRIVER.pending()).isZero();
            MemorySegment outside = arena.allocate(bytes.length);
            second.read(3, outside);
            first.write(11, outside);
            assertThat(DRIVER.pending()).isZero();
            assertThat(read(first, 11, bytes.length)).isEqualTo(bytes);
            assertThatIllegalArgumentException().isThrownBy(() -> first.read(0, outside.asReadOnly()));
            assertThat(outside.toArray(JAVA_BYTE)).isEqualTo(bytes);
        }
    }

    @Test
    void aFullDeviceSaysWhatWasNeededAndWhatIsFree() {
        long total = driver.totalBytes();
        try (Memory _ = allocate(SIZE)) {
            assertThatThrownBy(() -> allocate(total))
                    .isInstanceOf(OutOfSharedMemoryException.class)
                    .hasMessageContainingAll("allocate " + total + " bytes on cuda:0", (total - SIZE) + " of " + total);
        }
    }

    @Test
    void memoryIsNotFreedUnderWorkThatCouldNotBeWaitedFor() {
        Memory memory = allocate(SIZE);
        long frees = DRIVER.calls("cuMemFree");
        DRIVER.fail("cuCtxSynchronize", 0, 2, 900);

        assertThatThrownBy(memory::close).hasMessageContaining("cuCtxSynchronize");

        assertThat(DRIVER.calls("cuMemFree")).isEqualTo(frees);
        memory.close();
    }

    @Test
    void adoptionRefusesWhatCannotBeSharedAndSaysWhy() {
        long managed = NativeCuda.resultOnDevice("cuMemAllocManaged", 64, 1);
        long ownContext = NativeCuda.result("cuCtxCreate_v2", 0, 0);
        long inOwnContext = NativeCuda.result("cuMemAlloc_v2", 64);
        try (Memory memory = allocate(SIZE)) {
            refuses(driver, 4096, 1, "knows no such memory");
            refuses(driver, managed, 1, "only memory from cuMemAlloc");
            refuses(driver, inOwnContext, 1, "cuDevicePrimaryCtxRetain");
            refuses(driver, memory.address() + SIZE - 8, 9, "has 8 bytes from there, not 9");
            refuses(driver, memory.address() + 8, Long.MAX_VALUE, "bytes from there");
            refuses(drivers.get(1), memory.address(), 1, "it is on cuda:0");
        } finally {
            NativeCuda.call("cuMemFree_v2", managed);
            NativeCuda.call("cuMemFree_v2", inOwnContext);
            NativeCuda.call("cuCtxDestroy_v2", ownContext);
        }
    }

    @Test
    void aTokenOutlivesTheViewThatRecordedIt() {
        try (Memory owner = allocate(SIZE);
                NativeCuda.Stream stream = NativeCuda.Stream.create()) {
            byte[] token;
            try (Memory view = driver.adopt(owner.address() + 256, 8)) {
                assertThat(view.address()).isEqualTo(owner.address());
                token = view.record(stream.handle());
            }
            stream.fill(owner.address(), 5, 1);
            assertThat(owner.record(stream.handle())).isEqualTo(token);
            owner.await(token);
            assertThat(read(owner, 0, 1)).containsExactly(5);
            assertThatThrownBy(() -> owner.await(new byte[64])).isInstanceOf(InvalidHandleException.class);
        }
    }

    @Test
    void aTokenStillCoversItsWorkAfterAnotherThreadRecordsOnItsOwnDefaultStream() {
        try (Memory memory = allocate(SIZE)) {
            NativeCuda.callOnDevice("cuMemsetD8Async", memory.address(), 5, 1, PER_THREAD_STREAM);
            byte[] token = memory.record(PER_THREAD_STREAM);
            CompletableFuture.runAsync(() -> memory.record(PER_THREAD_STREAM), task -> new Thread(task).start())
                    .join();

            memory.await(token);

            assertThat(DRIVER.pending()).isZero();
        }
    }

    @Test
    void anAllocationsEventsAreBounded() {
        List<NativeCuda.Stream> streams = new ArrayList<>();
        try (Memory memory = allocate(SIZE)) {
            for (int i = 0; i < StreamEvents.LIMIT; i++) {
                streams.add(NativeCuda.Stream.create());
                assertThat(memory.record(streams.getLast().handle())).hasSize(64);
            }
            assertThat(memory.record(0)).isNull();
            assertThat(memory.record(streams.getFirst().handle())).hasSize(64);
        } finally {
            streams.forEach(NativeCuda.Stream::close);
        }
    }

    private Memory allocate(long size) {
        return driver.allocate(new Request(size, Access.sameUser(), false, "/unused"));
    }

    private static byte[] read(Memory memory, long offset, int size) {
        byte[] bytes = new byte[size];
        memory.read(offset, MemorySegment.ofArray(bytes));
        return bytes;
    }

    private static void refuses(Driver driver, long address, long size, String reason) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> driver.adopt(address, size))
                .withMessageContaining(reason);
    }

    private record Request(long size, Access access, boolean isPooled, String segmentName)
            implements AllocationRequest {}
}
