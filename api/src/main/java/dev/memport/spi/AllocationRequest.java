package dev.memport.spi;

import dev.memport.Access;

/** What {@link Driver#allocate} is asked for. Only memport implements it; later releases may add methods. */
public interface AllocationRequest {
    /** Returns the bytes needed: a positive multiple of {@link Driver#granularity()}. */
    long size();

    /** Returns who may import the memory. */
    Access access();

    /** Tells whether the memory is a pool's slab, and so worth preparing for heavy use. */
    boolean isPooled();

    /**
     * Returns a name, with its leading slash, that has never been used. A driver with {@link
     * dev.memport.Capability#OUTLIVES_EXPORTER} keeps the memory in the POSIX shared memory object of this name.
     * Whichever process drops the last reference unlinks it, so {@link Memory#close()} only unmaps.
     */
    String segmentName();
}
