package dev.memport.cuda;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import java.lang.reflect.Field;
import jcuda.NativePointerObject;
import jcuda.Pointer;
import jcuda.driver.CUdeviceptr;
import jcuda.driver.CUipcMemHandle;
import jcuda.driver.CUstream;

/**
 * Converts between memport's types and JCuda's. Only this class needs {@code org.jcuda:jcuda}, which the caller adds.
 * No result holds a reference, so keep the region open while one is in use. Any thread may call, with any context.
 */
public final class JCudaInterop {
    static {
        // A descriptor could name JCuda only by its file's name. A class literal would need the edge already.
        try {
            JCudaInterop.class
                    .getModule()
                    .addReads(Class.forName("jcuda.Pointer").getModule());
        } catch (ClassNotFoundException e) {
            throw new UnavailableException("JCudaInterop needs JCuda; add org.jcuda:jcuda", e);
        }
    }

    private JCudaInterop() {}

    /**
     * Returns {@link Region#address()} as JCuda's pointer. Never free it.
     *
     * @throws IllegalArgumentException if the region is not on a CUDA device
     * @throws IllegalStateException if the region is closed
     * @throws dev.memport.PeerGoneException if its exporter has ended
     */
    public static CUdeviceptr pointer(Region region) {
        Gpu.requireCuda(region.device().provider(), "The region");
        return new CUdeviceptr().withByteOffset(region.address());
    }

    /**
     * Returns {@link Region#address(long)} as JCuda's pointer, for use on {@code stream}. Never free it.
     *
     * @throws IllegalArgumentException if the region is not on a CUDA device
     * @throws IllegalStateException if the region is closed
     * @throws dev.memport.PeerGoneException if its exporter has ended
     */
    public static CUdeviceptr pointer(Region region, CUstream stream) {
        Gpu.requireCuda(region.device().provider(), "The region");
        return new CUdeviceptr().withByteOffset(region.address(stream(stream)));
    }

    /** Returns a pointer's address with its byte offset added, for {@link Device#adopt}. */
    public static long address(CUdeviceptr pointer) {
        return new PointerValue(pointer).value();
    }

    /** Returns a stream as the driver knows it, for {@link Region#orderAfter}. */
    public static long stream(CUstream stream) {
        return new ObjectValue(stream).value();
    }

    /**
     * Returns {@link Handle#raw()} for {@code cuIpcOpenMemHandle}. The region starts {@link Handle#offset()} bytes into
     * what that opens. memport does not count such an importer, so keep the region open until it has closed.
     *
     * @throws IllegalArgumentException unless the handle names CUDA memory of at least one byte
     */
    public static CUipcMemHandle ipcHandle(Handle handle) {
        Gpu.requireCuda(handle.provider(), "The handle");
        CUipcMemHandle result = new CUipcMemHandle();
        byte[] bytes = bytesOf(result);
        byte[] raw = handle.raw();
        if (raw.length != bytes.length) {
            throw new IllegalArgumentException("The handle has " + raw.length + " raw bytes and CUDA's has "
                    + bytes.length + "; export a region that is not empty");
        }
        System.arraycopy(raw, 0, bytes, 0, bytes.length);
        return result;
    }

    /**
     * Wraps what another process's {@code cuIpcGetMemHandle} gave, as {@link Handle#ofRaw} does. The bytes are copied.
     * That process must keep the memory until every import of the result has closed.
     *
     * @throws IllegalArgumentException if the device is no CUDA device, or the offset is negative
     */
    public static Handle handle(Device device, CUipcMemHandle ipcHandle, long offset, TensorType type) {
        Gpu.requireCuda(device.provider(), "The device");
        return Handle.ofRaw(device, bytesOf(ipcHandle).clone(), offset, type);
    }

    private static byte[] bytesOf(CUipcMemHandle handle) {
        try {
            Field reserved = CUipcMemHandle.class.getDeclaredField("reserved");
            reserved.setAccessible(true);
            return (byte[]) reserved.get(handle);
        } catch (ReflectiveOperationException e) {
            throw new UnavailableException("This JCuda hides the bytes of CUipcMemHandle; use JCuda 12.6.0", e);
        }
    }

    /** JCuda shows an address only to subclasses. */
    private static final class PointerValue extends Pointer {
        PointerValue(Pointer pointer) {
            super(pointer);
        }

        long value() {
            return getNativePointer() + getByteOffset();
        }
    }

    private static final class ObjectValue extends NativePointerObject {
        ObjectValue(NativePointerObject object) {
            super(object);
        }

        long value() {
            return getNativePointer();
        }
    }
}
