package dev.memport.cuda.internal.binding;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.UnavailableException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The driver's functions, each with its symbol and its parameters as {@code cuda.h} spells them. */
@SuppressWarnings("ImmutableEnumChecker") // Linking costs milliseconds, so each function is linked when first called.
enum Call {
    cuInit("unsigned"),
    cuDriverGetVersion("int*"),
    cuGetErrorName("CUresult, const char**"),

    cuDeviceGetCount("int*"),
    cuDeviceGet("CUdevice*, int"),
    cuDeviceGetName("char*, int, CUdevice"),
    cuDeviceGetUuid_v2("CUuuid*, CUdevice"),
    cuDeviceGetAttribute("int*, CUdevice_attribute, CUdevice"),
    cuDeviceTotalMem_v2("size_t*, CUdevice"),
    cuDeviceCanAccessPeer("int*, CUdevice, CUdevice"),

    cuDevicePrimaryCtxRetain("CUcontext*, CUdevice"),
    cuCtxPushCurrent_v2("CUcontext"),
    cuCtxPopCurrent_v2("CUcontext*"),
    cuCtxGetCurrent("CUcontext*"),
    cuCtxGetDevice("CUdevice*"),
    cuCtxSynchronize(""),
    cuCtxEnablePeerAccess("CUcontext, unsigned"),

    cuMemGetInfo_v2("size_t*, size_t*"),
    cuMemAlloc_v2("CUdeviceptr*, size_t"),
    cuMemFree_v2("CUdeviceptr"),
    cuMemGetAddressRange_v2("CUdeviceptr*, size_t*, CUdeviceptr"),
    cuPointerGetAttribute("void*, CUpointer_attribute, CUdeviceptr"),
    cuMemsetD8_v2("CUdeviceptr, unsigned char, size_t"),
    cuMemcpyHtoD_v2("CUdeviceptr, const void*, size_t"),
    cuMemcpyDtoH_v2("void*, CUdeviceptr, size_t"),
    cuMemcpyDtoD_v2("CUdeviceptr, CUdeviceptr, size_t"),

    cuMemHostAlloc("void**, size_t, unsigned"),
    cuMemFreeHost("void*"),
    cuMemHostRegister_v2("void*, size_t, unsigned"),
    cuMemHostUnregister("void*"),
    cuMemHostGetDevicePointer_v2("CUdeviceptr*, void*, unsigned"),

    cuIpcGetMemHandle("CUipcMemHandle*, CUdeviceptr"),
    cuIpcOpenMemHandle_v2("CUdeviceptr*, CUipcMemHandle, unsigned"),
    cuIpcCloseMemHandle("CUdeviceptr"),
    cuIpcGetEventHandle("CUipcEventHandle*, CUevent"),
    cuIpcOpenEventHandle("CUevent*, CUipcEventHandle"),

    cuEventCreate("CUevent*, unsigned"),
    cuEventRecord("CUevent, CUstream"),
    cuEventSynchronize("CUevent"),
    cuEventDestroy_v2("CUevent"),
    cuStreamWaitEvent("CUstream, CUevent, unsigned"),
    cuStreamSynchronize("CUstream");

    private static final String LIBRARY = "libcuda.so.1";
    private static volatile @Nullable SymbolLookup library;

    private final String parameters;
    private volatile @Nullable MethodHandle linked;

    Call(String parameters) {
        this.parameters = parameters;
    }

    /** Returns how a C type crosses to Java. Opaque pointers cross as longs, and pointers to data as segments. */
    static MemoryLayout layoutOf(String type) {
        return switch (type) {
            case "unsigned char" -> JAVA_BYTE;
            case "int", "unsigned", "CUresult", "CUdevice", "CUdevice_attribute", "CUpointer_attribute" -> JAVA_INT;
            case "size_t", "CUdeviceptr", "CUcontext", "CUstream", "CUevent" -> JAVA_LONG;
            case "CUuuid" -> opaqueStruct(16);
            case "CUipcMemHandle", "CUipcEventHandle" -> opaqueStruct(Constants.CU_IPC_HANDLE_SIZE);
            case String pointer when pointer.endsWith("*") -> ADDRESS;
            default -> throw new IllegalArgumentException(type + " has no layout");
        };
    }

    List<String> parameterTypes() {
        return parameters.isEmpty() ? List.of() : List.of(parameters.split(", ", -1));
    }

    /** Calls the function and returns its code. */
    int attempt(Object... arguments) {
        try {
            return (int) handle().invokeExact(arguments);
        } catch (RuntimeException | Error e) {
            throw e;
        } catch (Throwable e) {
            throw new AssertionError(e);
        }
    }

    /** Calls the function, which must succeed. */
    void run(Object... arguments) {
        int code = attempt(arguments);
        if (code != 0) {
            throw new DriverException(this, code);
        }
    }

    /** Returns the 32 bits that the function writes through its first parameter. */
    int intResult(Object... rest) {
        return result(Integer.BYTES, rest).get(JAVA_INT, 0);
    }

    /** Returns the 64 bits that the function writes through its first parameter. Those it leaves are 0. */
    long longResult(Object... rest) {
        return result(Long.BYTES, rest).get(JAVA_LONG, 0);
    }

    /** Returns the struct that the function writes through its first parameter. */
    byte[] structResult(Object... rest) {
        String pointer = parameterTypes().getFirst();
        return result(layoutOf(pointer.replace("*", "")).byteSize(), rest).toArray(JAVA_BYTE);
    }

    /** Returns a copy of the {@code size} bytes that the function may write through its first parameter. */
    MemorySegment result(long size, Object... rest) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment out = arena.allocate(JAVA_LONG, Math.ceilDiv(size, Long.BYTES));
            Object[] arguments = new Object[rest.length + 1];
            arguments[0] = out;
            System.arraycopy(rest, 0, arguments, 1, rest.length);
            run(arguments);
            return MemorySegment.ofArray(out.toArray(JAVA_LONG));
        }
    }

    private MethodHandle handle() {
        MethodHandle handle = linked;
        if (handle == null) {
            MemoryLayout[] layouts =
                    parameterTypes().stream().map(Call::layoutOf).toArray(MemoryLayout[]::new);
            handle = Linker.nativeLinker()
                    .downcallHandle(library().findOrThrow(name()), FunctionDescriptor.of(JAVA_INT, layouts))
                    .asSpreader(Object[].class, layouts.length);
            linked = handle;
        }
        return handle;
    }

    private static MemoryLayout opaqueStruct(long size) {
        return MemoryLayout.structLayout(MemoryLayout.sequenceLayout(size, JAVA_BYTE));
    }

    private static SymbolLookup library() {
        SymbolLookup loaded = library;
        if (loaded == null) {
            loaded = load();
            library = loaded;
        }
        return loaded;
    }

    private static SymbolLookup load() {
        SymbolLookup loaded;
        try {
            loaded = SymbolLookup.libraryLookup(LIBRARY, Arena.global());
        } catch (IllegalArgumentException e) {
            throw new UnavailableException(
                    "The NVIDIA driver's " + LIBRARY + " cannot be loaded; install the driver, give the container its"
                            + " GPUs (docker run --gpus all), or put the library's folder in LD_LIBRARY_PATH",
                    e);
        }
        for (Call call : values()) {
            if (loaded.find(call.name()).isEmpty()) {
                throw new UnavailableException(
                        LIBRARY + " has no " + call + "; install an NVIDIA driver for CUDA 12.0 or newer");
            }
        }
        return loaded;
    }
}
