package dev.memport.numba;

import dev.memport.Device;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Choice;
import dev.memport.numba.internal.context.Context;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A GPU's primary context and the one {@link MemoryManager} that serves it. All users of that GPU in a process share it,
 * from any thread; calls that need the manager take turns. Those throw {@link IllegalStateException} after {@link
 * #destroy()}, a {@link dev.memport.MemportException} if the driver fails, and whatever the manager throws.
 *
 * <p>The manager is the one chosen when the context is made: by {@code setMemoryManager}, else the property {@code
 * memport.numba.manager}, else the variable {@code MEMPORT_NUMBA_MANAGER}, else {@link DefaultMemoryManager}. A {@link
 * dev.memport.Memport} that first uses CUDA after a choice by any of the three takes its device memory from there too.
 */
public sealed interface NumbaContext permits Context {
    /**
     * Returns the context of a device, and makes it if there is none. It outlives the device's {@code Memport}.
     *
     * @throws IllegalArgumentException if the device is no CUDA device
     * @throws dev.memport.UnavailableException if the chosen manager is unknown or of another interface version
     */
    static NumbaContext of(Device device) {
        return Context.of(Gpu.of(device));
    }

    /**
     * Chooses the manager of the contexts that are made from now on.
     *
     * @throws dev.memport.UnavailableException if its interface version is not 1; the earlier choice then stays
     */
    static void setMemoryManager(MemoryManagerPlugin plugin) {
        Choice.set(plugin);
    }

    /**
     * Chooses {@code default}, {@code pooled} or a plugin that {@link java.util.ServiceLoader} finds.
     *
     * @throws dev.memport.UnavailableException if none has that name, or its interface version is not 1
     */
    static void setMemoryManager(String name) {
        Choice.set(Choice.named(name));
    }

    /** Returns the device's number in this process. */
    int ordinal();

    /** Returns the {@code CUcontext}, which stays valid until the process ends. */
    long cuContext();

    /** Returns the device's identity, for {@link IpcHandle}. */
    DeviceIdentity identity();

    /**
     * Allocates device memory, which is not zeroed. The caller closes it.
     *
     * @throws IllegalArgumentException unless the size is positive
     * @throws dev.memport.OutOfSharedMemoryException if there is no room
     * @throws dev.memport.UnavailableException if the manager gives too few bytes, or those of another context
     */
    MemoryPointer memAlloc(long size);

    /**
     * Allocates page-locked host memory, which is not zeroed. The caller closes it.
     *
     * @throws IllegalArgumentException unless the size is positive
     * @throws dev.memport.OutOfSharedMemoryException if there is no room
     */
    HostPointer memHostAlloc(long size, MemoryManager.HostFlag... flags);

    /**
     * Locks the pages of a native segment. The caller closes the result, before the segment's arena.
     *
     * @param owner what the result keeps reachable
     * @param mapped whether kernels can address the memory
     * @throws IllegalArgumentException if the segment is empty or on the heap
     * @throws dev.memport.MemportException if part of it is pinned already
     */
    HostPointer memPin(@Nullable Object owner, MemorySegment memory, boolean mapped);

    /**
     * Waits for the device and returns a handle of the pointer's bytes. Whoever opens it is not counted, so keep the
     * pointer open for them.
     *
     * @throws IllegalArgumentException if the pointer is of another context
     * @throws IllegalStateException if it is closed
     */
    IpcHandle ipcHandle(MemoryPointer memory);

    /** Returns the free and total device memory, if the manager can tell. */
    Optional<MemoryManager.MemoryInfo> memoryInfo();

    /** Asks the manager to avoid costly cleanup until the result is closed. Deferrals nest, and close is idempotent. */
    MemoryManager.Deferral deferCleanup();

    /**
     * Closes every pointer of this context and resets the manager, which is initialized again at its next use. The CUDA
     * context itself is not reset. If a finalizer throws, so does this, and another call goes on from there.
     *
     * @throws IllegalStateException if a region or pool, in any process, still has memory of this context
     */
    void reset();

    /**
     * Does {@link #reset()} and drops the manager, so that {@link #of} makes a new context. Idempotent.
     *
     * @throws IllegalStateException as {@code reset} does, or while cleanup is deferred
     */
    void destroy();
}
