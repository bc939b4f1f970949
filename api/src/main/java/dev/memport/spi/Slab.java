package dev.memport.spi;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.internal.region.Mapping;
import java.util.UUID;

/**
 * The vendor's allocation behind a region, for adapters that register memory with a system that knows nothing of
 * memport. Many regions of a pool share one slab. Its description can be read at any time, from any thread.
 */
public sealed interface Slab permits Mapping {
    /**
     * Returns the slab behind an open region.
     *
     * @throws IllegalArgumentException if the region is empty, and so has none
     */
    static Slab of(Region region) {
        return Mapping.behind(region);
    }

    /** Returns an identity that is the same in every process and is never reused. */
    UUID id();

    /** Returns the device on which this process sees it. */
    Device device();

    /** Returns the size in bytes, from the base of the allocation to the end of what memport uses. */
    long size();

    /** Returns the vendor's handle of the whole allocation. */
    byte[] raw();

    /**
     * Returns where a region starts in this slab.
     *
     * @throws IllegalArgumentException if it lies elsewhere
     */
    long offsetOf(Region region);

    /**
     * Keeps device memory from being freed while another system has it mapped. It does not stop a pool from reusing the
     * slab's bytes; {@link Region#retain()} does. Call it while a region of the slab is open.
     *
     * @param onRetire runs at most once, on any thread, when no region will use the slab again or the {@link
     *     dev.memport.Memport} closes. It must not block, and should lead to {@link Pin#close()}.
     */
    Pin pin(Runnable onRetire);

    /** A hold on a slab. */
    sealed interface Pin extends AutoCloseable permits Mapping.SlabPin {
        /** Lets the slab go. Idempotent. */
        @Override
        void close();
    }
}
