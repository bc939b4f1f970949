package dev.memport.spi;

import dev.memport.Capability;
import dev.memport.UnavailableException;
import java.util.Set;
import java.util.UUID;

/**
 * The vendor's calls for one device. A driver is never closed, and any thread may call it, several at once.
 *
 * <p>A thread that has a vendor context has the same one after each call. One that had none may be left with the
 * device's, where the vendor cannot unbind it. A call that the vendor fails throws a {@link
 * dev.memport.MemportException} that names the call, the code and the likely cause, and leaves nothing allocated.
 */
public interface Driver {
    /** Returns the identity that every process on the machine agrees on. */
    UUID id();

    /** Returns the product's name, for people. */
    String description();

    /** Returns what the device can do. It never changes. */
    Set<Capability> capabilities();

    /** Returns the bytes that the device has in all. */
    long totalBytes();

    /** Returns the bytes that are free now. */
    long freeBytes();

    /** Returns the power of two that every allocation's size is rounded up to, so that none exposes another's bytes. */
    long granularity();

    /**
     * Allocates and reserves zeroed memory. Closing the result frees it.
     *
     * @throws dev.memport.OutOfSharedMemoryException with the bytes needed and free
     */
    Memory allocate(AllocationRequest request);

    /**
     * Maps memory that another process exported. Closing the result ends this process's pending work and unmaps it. The
     * same memory may be opened several times at once. It may also be what this process exported from another device.
     *
     * @throws dev.memport.InvalidHandleException if the raw handle is malformed
     * @throws dev.memport.StaleHandleException if its memory has gone
     * @throws dev.memport.AccessDeniedException if this process is not admitted
     * @throws UnavailableException if this device cannot reach the memory, or cannot while another has it mapped;
     *     memport may then close its idle mappings of it and call once more
     */
    Memory open(OpenRequest request);

    /**
     * Returns the whole allocation around a range that is already valid in this process. Closing the result never frees
     * it. It serves {@link dev.memport.Device#adopt}, and imports in the exporting process, so a driver without {@link
     * Capability#OUTLIVES_EXPORTER} must have it.
     *
     * @throws IllegalArgumentException if the range is not inside one shareable allocation of this device
     */
    default Memory adopt(long address, long size) {
        throw new UnavailableException(description() + " cannot adopt memory; allocate a region and copy into it");
    }

    /**
     * Waits for the work that this process has queued on the device: in the driver's context and the calling thread's,
     * where a vendor has several. If it throws, an importer keeps its reference and calls again later.
     */
    default void synchronize() {}

    /** Returns the id that {@link Memory#trust} takes for this process, given {@link Capability#ENFORCES_TRUSTLIST}. */
    default long peerId() {
        throw new UnavailableException(description() + " has no trustlist, so processes have no peer id on it");
    }
}
