package dev.memport;

import dev.memport.internal.pool.PoolBuilder;
import dev.memport.internal.pool.PoolImpl;
import java.time.Duration;

/**
 * The fast path: carves regions out of slabs that stay mapped here and in importers, so that a warm handoff makes no
 * system or driver call.
 *
 * <p>A region's bytes are <b>not zeroed</b>. Regions are aligned to 64 bytes on the host and 256 on a device. An
 * importer maps a whole slab, so share a pool only among processes that may see all of it. Any number of threads may
 * allocate at once.
 */
public sealed interface Pool extends AutoCloseable permits PoolImpl {
    /** Returns the device that it allocates on. */
    Device device();

    /** Returns the most bytes that its slabs may take: the limit given, rounded up to whole pages of the device. */
    long limitBytes();

    /** Returns the bytes that its slabs take now. */
    long reservedBytes();

    /** Allocates plain bytes. See {@link #allocate(TensorType)}. */
    Region allocate(long size);

    /**
     * Allocates a tensor, which the caller closes. If the pool is full it collects, and does not wait.
     *
     * @throws OutOfSharedMemoryException if there is still no room
     */
    Region allocate(TensorType type);

    /** Allocates plain bytes. See {@link #allocate(TensorType, Duration)}. */
    Region allocate(long size, Duration timeout) throws InterruptedException;

    /**
     * Allocates a tensor, which the caller closes. If the pool is full it waits for holders to let go.
     *
     * @throws OutOfSharedMemoryException after {@code timeout}, or at once if the size is over the limit
     * @throws InterruptedException if interrupted while waiting
     * @throws IllegalStateException if the pool closes meanwhile
     */
    Region allocate(TensorType type, Duration timeout) throws InterruptedException;

    /** Gives back every slab that is idle now. */
    void trim();

    /** Ends allocation. Its regions stay valid, and each slab goes back when its last holder has gone. */
    @Override
    void close();

    /** Settings for a {@link Pool}. Not thread-safe. */
    sealed interface Builder permits PoolBuilder {
        /** Sets who may import the pool's regions. The default is {@link Access#sameUser()}. */
        Builder access(Access access);

        /** Sets how much the pool grows at a time. The default is 16 MiB; a larger region gets a slab of its size. */
        Builder slabBytes(long bytes);

        /** Sets how long a slab may stay idle before it is given back. The default is 10 s. */
        Builder idleTimeout(Duration timeout);

        /**
         * Opens a pool, which the caller closes.
         *
         * @throws UnavailableException if the device cannot express the access policy
         */
        Pool open();
    }
}
