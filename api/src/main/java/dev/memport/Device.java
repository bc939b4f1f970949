package dev.memport;

import dev.memport.internal.region.DriverDevice;
import java.util.Set;
import java.util.UUID;

/** A place where regions live: the host's shared memory or one accelerator. Valid while its {@link Memport} is open. */
public sealed interface Device permits DriverDevice {
    /** Returns the name in this process, such as {@code host} or {@code cuda:0}. */
    String name();

    /** Returns the provider's name, such as {@code host} or {@code cuda}. */
    String provider();

    /** Returns the device's number in this process. Another process may number it differently. */
    int ordinal();

    /** Returns the identity that every process on the machine agrees on. */
    UUID id();

    /** Returns the product's name, for people. */
    String description();

    /** Returns what the device can do. */
    Set<Capability> capabilities();

    /** Returns the bytes that the device has in all. */
    long totalBytes();

    /** Returns the bytes that are free now. */
    long freeBytes();

    /**
     * Returns the id by which this process is listed in {@link Access#withPeers}.
     *
     * @throws UnavailableException without {@link Capability#ENFORCES_TRUSTLIST}
     */
    long peerId();

    /** Allocates plain bytes for the same user. See {@link #allocate(TensorType, Access)}. */
    Region allocate(long size);

    /** Allocates a tensor for the same user. See {@link #allocate(TensorType, Access)}. */
    Region allocate(TensorType type);

    /**
     * Allocates a zeroed object of its own, with its data at byte 0 and all of its memory reserved. The caller closes
     * the region. That takes system or driver calls, so use a {@link Pool} for a stream of messages. Under a Numba
     * memory manager, the manager decides where it lies.
     *
     * @throws OutOfSharedMemoryException if there is no room even after collecting
     * @throws UnavailableException if the device cannot express {@code access}
     */
    Region allocate(TensorType type, Access access);

    /**
     * Allocates a region here that has the type and the bytes of one on any device. The caller closes it.
     *
     * @throws OutOfSharedMemoryException if there is no room even after collecting
     */
    Region copyOf(Region source);

    /** Opens a pool of at most {@code limitBytes} with the default settings. The caller closes it. */
    default Pool pool(long limitBytes) {
        return poolBuilder(limitBytes).open();
    }

    /**
     * Starts choosing settings for a pool of at most {@code limitBytes}.
     *
     * @throws IllegalArgumentException unless the limit is positive
     */
    Pool.Builder poolBuilder(long limitBytes);

    /** Adopts memory for the same user. See {@link #adopt(long, long, Access, Runnable)}. */
    default Region adopt(long address, long size, Runnable onReleased) {
        return adopt(address, size, Access.sameUser(), onReleased);
    }

    /**
     * Makes a region of memory that another library allocated; {@code address} may point inside an allocation. memport
     * never frees it. The caller closes the region and keeps the memory valid until {@code onReleased} runs.
     *
     * @param onReleased runs once, on any thread, when the last holder in any process has gone; it must not block, and
     *     does not run if this call throws, or if the driver fails to let go of the memory, which is logged
     * @throws IllegalArgumentException if the range is empty, or not inside one allocation that this device can share
     * @throws UnavailableException without {@link Capability#ADOPTS_MEMORY}
     */
    Region adopt(long address, long size, Access access, Runnable onReleased);

    /**
     * Imports as {@link Memport#importRegion} does, but maps the memory on this device, by peer access if it lives on
     * another device of the same provider. It never copies; {@link #copyOf} does.
     *
     * @throws UnavailableException if this device cannot reach that memory
     */
    Region importRegion(Handle handle);
}
