package dev.memport.numba;

import static dev.memport.cuda.internal.binding.Constants.CU_IPC_HANDLE_SIZE;

import dev.memport.AccessDeniedException;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Context;
import dev.memport.numba.internal.format.Pickler;
import dev.memport.numba.internal.format.Unpickler;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Numba's {@code IpcHandle}: a range of bytes in a CUDA allocation. Immutable, and equal when the pickles are.
 *
 * <p>It carries no reference and no event. The exporter finishes its work before it sends one, and keeps the memory until
 * every importer has closed it. Each {@code open} gives a new region, which the caller closes, and throws what {@link
 * Device#importRegion} throws. As in Numba, a handle that was made from a pointer is for other processes, and opening it
 * throws {@link IllegalStateException}.
 */
public final class IpcHandle {
    private final @Nullable MemoryPointer base;
    private final byte[] raw;
    private final long size;
    private final @Nullable DeviceIdentity source;
    private final long offset;

    /**
     * Describes {@code size} bytes that lie {@code offset} bytes into the allocation that {@code raw} names.
     *
     * @param base the exporter's pointer, which this keeps from being collected but not from being closed; it is not
     *     pickled
     * @param source the memory's device; without it, the handle can only be opened directly
     * @throws IllegalArgumentException unless {@code raw} has 64 bytes and the range lies between 0 and 2^63
     */
    public IpcHandle(
            @Nullable MemoryPointer base, byte[] raw, long size, @Nullable DeviceIdentity source, long offset) {
        if (raw.length != CU_IPC_HANDLE_SIZE) {
            throw new IllegalArgumentException(
                    "A CUDA IPC handle has " + CU_IPC_HANDLE_SIZE + " bytes, not " + raw.length);
        }
        if (size < 0 || offset < 0 || offset + size < 0) {
            throw new IllegalArgumentException("No allocation has " + size + " bytes at offset " + offset);
        }
        this.base = base;
        this.raw = raw.clone();
        this.size = size;
        this.source = source;
        this.offset = offset;
    }

    /**
     * Waits for the device and returns a handle of a region's bytes. Keep the region open while others use it.
     *
     * @throws IllegalArgumentException if the region is empty or not on a CUDA device
     * @throws AccessDeniedException if it is read-only to importers, which Numba would ignore
     * @throws IllegalStateException if it is closed
     */
    public static IpcHandle of(Region region) {
        Gpu.requireCuda(region.device().provider(), "The region");
        // Numba cannot wait for an event. After this, an export waits for the device and records none.
        if (region.address() == 0) {
            throw new IllegalArgumentException("Numba has no handle for an empty region; send its shape instead");
        }
        Handle handle = region.export();
        if (handle.isReadOnly()) {
            throw new AccessDeniedException("A Numba handle would let its holder write to the read-only " + region
                    + "; share a writable region, or a copy from Device.copyOf");
        }
        DeviceIdentity source =
                Gpu.withId(handle.deviceId()).map(Context::identityOf).orElse(null);
        return new IpcHandle(null, handle.raw(), handle.size(), source, handle.offset());
    }

    /**
     * Reads what {@code pickle.dumps} made of an {@code IpcHandle}, in any protocol. It runs no code.
     *
     * @throws dev.memport.InvalidHandleException for anything else, or for more than 16 KiB
     */
    public static IpcHandle fromPickle(byte[] pickle) {
        return Unpickler.load(pickle, IpcHandle.class);
    }

    /** Returns the {@link PickleForm#PORTABLE} pickle. */
    public byte[] toPickle() {
        return toPickle(PickleForm.PORTABLE);
    }

    /** Returns bytes for {@code pickle.loads}. */
    public byte[] toPickle(PickleForm form) {
        return Pickler.dump(this, form);
    }

    /** Returns a copy of the {@code CUipcMemHandle} of the whole allocation. */
    public byte[] raw() {
        return raw.clone();
    }

    /** Returns the size of the range in bytes. */
    public long size() {
        return size;
    }

    /** Returns the device on which the memory lives, if the exporter named it. */
    public Optional<DeviceIdentity> source() {
        return Optional.ofNullable(source);
    }

    /** Returns where the range starts in the allocation. */
    public long offset() {
        return offset;
    }

    /**
     * Maps the memory on its own device, or on {@code cuda:0} if the handle names none. It never copies.
     *
     * @throws dev.memport.UnavailableException if this process cannot see that device
     */
    public Region open(Memport memport) {
        return opener().onSource(memport);
    }

    /**
     * Does {@link #openDirect} if the handle names no device or one that {@code device} can reach, and otherwise {@link
     * #openStaged}, <b>which copies</b>.
     *
     * @throws dev.memport.UnavailableException if this process cannot see the memory's device
     */
    public Region open(Memport memport, Device device) {
        return opener().directOrStaged(memport, device);
    }

    /**
     * Maps the memory on {@code device}, by peer access if it lives elsewhere. It never copies.
     *
     * @throws dev.memport.UnavailableException if the device cannot reach it
     */
    public Region openDirect(Device device) {
        return opener().direct(device);
    }

    /**
     * Maps the memory on its own device, copies it to {@code device}, which may be the host, and unmaps it.
     *
     * @throws dev.memport.UnavailableException if the handle names no device, or one that this process cannot see
     */
    public Region openStaged(Memport memport, Device device) {
        return opener().staged(memport, device);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof IpcHandle that
                && Arrays.equals(raw, that.raw)
                && size == that.size
                && offset == that.offset
                && Objects.equals(source, that.source);
    }

    @Override
    public int hashCode() {
        return Objects.hash(Arrays.hashCode(raw), size, offset, source);
    }

    /** Describes the range. It leaves out the raw handle, which is itself the permission to open the memory. */
    @Override
    public String toString() {
        return size + " bytes at offset " + offset + (source == null ? "" : " on the GPU at " + source);
    }

    /** Opens a tensor whose element at index zero lies at the offset. */
    Opener opener(TensorType type) {
        if (base != null) {
            throw new IllegalStateException("This process exported " + base + ", and CUDA opens a handle only in"
                    + " another; call toRegion on the pointer");
        }
        return new Opener(this, offset - type.originOffset(), type);
    }

    private Opener opener() {
        return opener(TensorType.bytes(size));
    }
}
