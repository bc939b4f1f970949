package dev.memport.numba;

import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Numba's external memory manager: the allocator of one {@link NumbaContext}. Implement it, or extend {@link
 * HostOnlyMemoryManager}, and offer it through a {@link MemoryManagerPlugin}.
 *
 * <p>The context makes every call, and runs every finalizer, one at a time and with its CUDA context current. So a
 * manager needs no lock of its own. It must not wait for another thread, nor allocate through its context or that GPU's
 * {@link dev.memport.Device}, which would call it again. Sizes are positive. The caller closes each pointer, and gets
 * whatever a method throws.
 */
public interface MemoryManager {
    /** Prepares for allocation. It comes before the first use and may come again, when it must keep all state. */
    void initialize();

    /**
     * Allocates device memory, which need not be zeroed. To be shared, it must be aligned to 256 bytes and lie in one
     * {@code cuMemAlloc} allocation. The memory may be freed at any time after the pointer's finalizer has run.
     *
     * @throws dev.memport.OutOfSharedMemoryException if there is no room
     */
    MemoryPointer memAlloc(long size);

    /**
     * Allocates page-locked host memory, which need not be zeroed.
     *
     * @throws dev.memport.OutOfSharedMemoryException if there is no room
     */
    HostPointer memHostAlloc(long size, Set<HostFlag> flags);

    /**
     * Locks the pages of a native segment until the result is closed.
     *
     * @param owner what the result keeps reachable
     * @param mapped whether kernels can address the memory
     * @throws dev.memport.MemportException if part of it is pinned already
     */
    HostPointer memPin(@Nullable Object owner, MemorySegment memory, boolean mapped);

    /** Returns a handle with the pointer's size and its offset from the base of the driver's allocation. */
    IpcHandle ipcHandle(MemoryPointer memory);

    /** Returns the free and total device memory, if the manager can tell. */
    default Optional<MemoryInfo> memoryInfo() {
        return Optional.empty();
    }

    /** Avoids costly cleanup until the result is closed. Deferrals nest. */
    Deferral deferCleanup();

    /**
     * Frees every allocation. It may come before {@link #initialize()}. The context first closes all its pointers, so
     * forget any that the manager kept.
     */
    void reset();

    /** An option of {@link #memHostAlloc}. */
    enum HostFlag {
        /** Kernels can address the memory. */
        MAPPED,
        /** Every context treats the memory as pinned. */
        PORTABLE,
        /** Write-combined: faster for the device to read, and very slow for the host to read. */
        WRITE_COMBINED
    }

    /**
     * A device's memory.
     *
     * @param free the bytes that can be allocated now
     * @param total the bytes in all
     */
    record MemoryInfo(long free, long total) {}

    /** A span of deferred cleanup. */
    interface Deferral extends AutoCloseable {
        /** Ends the span. Any thread may call it. */
        @Override
        void close();
    }
}
