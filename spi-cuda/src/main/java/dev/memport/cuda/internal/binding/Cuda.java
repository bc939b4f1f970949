package dev.memport.cuda.internal.binding;

import static dev.memport.cuda.internal.binding.Constants.CU_EVENT_DISABLE_TIMING;
import static dev.memport.cuda.internal.binding.Constants.CU_EVENT_INTERPROCESS;
import static dev.memport.cuda.internal.binding.Constants.CU_IPC_HANDLE_SIZE;
import static dev.memport.cuda.internal.binding.Constants.CU_IPC_MEM_LAZY_ENABLE_PEER_ACCESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.InvalidHandleException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.OptionalLong;

/**
 * The driver's calls that act on the current context, one method each. Call them only inside {@link Gpu#call}, {@link
 * Gpu#run} or {@link Gpu#release}. Host segments must be native.
 */
public final class Cuda {
    private static final long DEFAULT_STREAM = 0;

    /** A whole allocation. */
    public record Range(long base, long size) {}

    private Cuda() {}

    public static long freeBytes() {
        try (Arena arena = Arena.ofConfined()) {
            return Call.cuMemGetInfo_v2.longResult(arena.allocate(JAVA_LONG));
        }
    }

    /** Allocates device memory, which is not zeroed. */
    public static long alloc(long size) {
        return Call.cuMemAlloc_v2.longResult(size);
    }

    public static void free(long address) {
        Call.cuMemFree_v2.run(address);
    }

    /** Returns the allocation around an address. */
    public static Range addressRange(long address) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment size = arena.allocate(JAVA_LONG);
            long base = Call.cuMemGetAddressRange_v2.longResult(size, address);
            return new Range(base, size.get(JAVA_LONG, 0));
        }
    }

    /** Returns the bytes from an import's address to its end, or {@code claimed} if the driver cannot tell. */
    public static long importedSize(long address, long claimed) {
        try {
            Range mapped = addressRange(address);
            return mapped.base() + mapped.size() - address;
        } catch (DriverException e) {
            // NVIDIA promises a range only for cuMemAlloc's own pointers, and some drivers know only this device's.
            if (e.is(Failure.NOT_FOUND)) {
                return claimed;
            }
            throw e;
        }
    }

    /** Returns an attribute of at most 64 bits, or nothing if the driver does not know the address. */
    public static OptionalLong pointerAttribute(int attribute, long address) {
        try {
            return OptionalLong.of(Call.cuPointerGetAttribute.longResult(attribute, address));
        } catch (DriverException e) {
            if (e.is(Failure.INVALID_VALUE)) {
                return OptionalLong.empty();
            }
            throw e;
        }
    }

    /** Queues a fill on the default stream. */
    public static void fill(long address, byte value, long size) {
        Call.cuMemsetD8_v2.run(address, value, size);
    }

    /** Returns when {@code source} may be reused, which can be before the device has the data. */
    public static void copyToDevice(long address, MemorySegment source) {
        Call.cuMemcpyHtoD_v2.run(address, source, source.byteSize());
    }

    /** Returns when the copy is complete. */
    public static void copyToHost(MemorySegment destination, long address) {
        Call.cuMemcpyDtoH_v2.run(destination, address, destination.byteSize());
    }

    /** Queues a copy on the default stream. */
    public static void copyOnDevice(long to, long from, long size) {
        Call.cuMemcpyDtoD_v2.run(to, from, size);
    }

    /** Waits for the fills and copies above. */
    public static void finishDefaultStream() {
        Call.cuStreamSynchronize.run(DEFAULT_STREAM);
    }

    /** Waits for every stream of the context. */
    public static void synchronize() {
        Call.cuCtxSynchronize.run();
    }

    /** Allocates pinned memory with {@code CU_MEMHOSTALLOC_} flags. It is not zeroed. */
    public static long hostAlloc(long size, int flags) {
        return Call.cuMemHostAlloc.longResult(size, flags);
    }

    public static void freeHost(long address) {
        Call.cuMemFreeHost.run(MemorySegment.ofAddress(address));
    }

    /** Pins memory with {@code CU_MEMHOSTREGISTER_} flags. */
    static void hostRegister(MemorySegment memory, int flags) {
        Call.cuMemHostRegister_v2.run(memory, memory.byteSize(), flags);
    }

    static void hostUnregister(long address) {
        Call.cuMemHostUnregister.run(MemorySegment.ofAddress(address));
    }

    /** Returns the address at which kernels see mapped pinned memory. */
    public static long hostDevicePointer(long address) {
        return Call.cuMemHostGetDevicePointer_v2.longResult(MemorySegment.ofAddress(address), 0);
    }

    public static byte[] exportMemory(long base) {
        return Call.cuIpcGetMemHandle.structResult(base);
    }

    public static long openMemory(byte[] handle) {
        try (Arena arena = Arena.ofConfined()) {
            return Call.cuIpcOpenMemHandle_v2.longResult(byValue(handle, arena), CU_IPC_MEM_LAZY_ENABLE_PEER_ACCESS);
        }
    }

    public static void closeMemory(long address) {
        Call.cuIpcCloseMemHandle.run(address);
    }

    public static long createInterprocessEvent() {
        return Call.cuEventCreate.longResult(CU_EVENT_INTERPROCESS | CU_EVENT_DISABLE_TIMING);
    }

    public static byte[] exportEvent(long event) {
        return Call.cuIpcGetEventHandle.structResult(event);
    }

    public static long openEvent(byte[] handle) {
        try (Arena arena = Arena.ofConfined()) {
            return Call.cuIpcOpenEventHandle.longResult(byValue(handle, arena));
        }
    }

    public static void recordEvent(long event, long stream) {
        Call.cuEventRecord.run(event, stream);
    }

    /** Makes a stream wait for the event's latest record. */
    public static void streamWait(long stream, long event) {
        Call.cuStreamWaitEvent.run(stream, event, 0);
    }

    /** Waits for the event's latest record. */
    public static void awaitEvent(long event) {
        Call.cuEventSynchronize.run(event);
    }

    public static void destroyEvent(long event) {
        Call.cuEventDestroy_v2.run(event);
    }

    private static MemorySegment byValue(byte[] handle, Arena arena) {
        if (handle.length != CU_IPC_HANDLE_SIZE) {
            throw new InvalidHandleException("A CUDA IPC handle has " + CU_IPC_HANDLE_SIZE + " bytes and this one has "
                    + handle.length + "; pass the driver's bytes, with no prefix or text encoding");
        }
        return arena.allocateFrom(JAVA_BYTE, handle);
    }
}
