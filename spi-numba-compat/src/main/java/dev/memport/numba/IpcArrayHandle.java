package dev.memport.numba;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.numba.internal.format.Dtypes;
import dev.memport.numba.internal.format.Pickler;
import dev.memport.numba.internal.format.Unpickler;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Numba's {@code IpcArrayHandle}, which {@code DeviceNDArray.get_ipc_handle()} returns: an {@link IpcHandle} with a shape,
 * strides and a dtype. Immutable. That class has the rules on lifetimes and errors; here each region has the tensor type.
 */
public final class IpcArrayHandle {
    private final IpcHandle handle;
    private final TensorType type;

    /**
     * Describes a tensor whose element at index zero lies at the handle's offset.
     *
     * @throws IllegalArgumentException if NumPy lacks the element type, or the tensor does not fit the handle
     */
    public IpcArrayHandle(IpcHandle handle, TensorType type) {
        Dtypes.requireInNumpy(type.elementType());
        long ahead = type.byteSize() - type.originOffset();
        // Numba's own size for a reversed view is too small, often 0. Opening checks the real allocation.
        long room = type.originOffset() == 0 ? handle.size() : Long.MAX_VALUE - handle.offset();
        if (type.originOffset() > handle.offset() || ahead > room) {
            throw new IllegalArgumentException(type + " does not fit in " + handle);
        }
        this.handle = handle;
        this.type = type;
    }

    /**
     * Waits for the device and returns a handle of a region's tensor, under the rules of {@link IpcHandle#of}.
     *
     * @throws IllegalArgumentException also if NumPy lacks the element type
     */
    public static IpcArrayHandle of(Region region) {
        TensorType type = region.type();
        IpcHandle bytes = IpcHandle.of(region);
        long lead = type.originOffset();
        // Numba's staged open would miss all that lies before index zero. It never stages a handle with no source.
        return new IpcArrayHandle(
                lead == 0 ? bytes : new IpcHandle(null, bytes.raw(), bytes.size() - lead, null, bytes.offset() + lead),
                type);
    }

    /**
     * Reads what {@code pickle.dumps} made of an {@code IpcArrayHandle}, in any protocol. It runs no code.
     *
     * @throws dev.memport.InvalidHandleException for anything else, a dtype that memport lacks, or more than 16 KiB
     */
    public static IpcArrayHandle fromPickle(byte[] pickle) {
        return Unpickler.load(pickle, IpcArrayHandle.class);
    }

    /** Returns the {@link PickleForm#PORTABLE} pickle. */
    public byte[] toPickle() {
        return toPickle(PickleForm.PORTABLE);
    }

    /** Returns bytes for {@code pickle.loads}. */
    public byte[] toPickle(PickleForm form) {
        return Pickler.dump(this, form);
    }

    /** Returns the handle of the memory. */
    public IpcHandle handle() {
        return handle;
    }

    /** Returns the array's type. */
    public TensorType type() {
        return type;
    }

    /** Maps the array on its own device, as {@link IpcHandle#open(Memport)} does. */
    public Region open(Memport memport) {
        return handle.opener(type).onSource(memport);
    }

    /** Maps the array on {@code device}, <b>or copies it there</b>, as {@link IpcHandle#open(Memport, Device)} does. */
    public Region open(Memport memport, Device device) {
        return handle.opener(type).directOrStaged(memport, device);
    }

    /** Maps the array on {@code device}, as {@link IpcHandle#openDirect} does. */
    public Region openDirect(Device device) {
        return handle.opener(type).direct(device);
    }

    /** Copies the array to {@code device}, as {@link IpcHandle#openStaged} does. The copy has the same strides. */
    public Region openStaged(Memport memport, Device device) {
        return handle.opener(type).staged(memport, device);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof IpcArrayHandle that && handle.equals(that.handle) && type.equals(that.type);
    }

    @Override
    public int hashCode() {
        return Objects.hash(handle, type);
    }

    @Override
    public String toString() {
        return type + " in " + handle;
    }
}
