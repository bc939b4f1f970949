package dev.memport.numba.internal.format;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.ElementType;
import dev.memport.numba.DeviceIdentity;
import dev.memport.numba.IpcArrayHandle;
import dev.memport.numba.IpcHandle;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The only Python names that a pickle may use, and the plain data that stands in for the result of calling each. */
enum Global {
    IPC_HANDLE("numba.cuda.cudadrv.driver", "IpcHandle"),
    IPC_ARRAY_HANDLE("numba.cuda.cudadrv.devicearray", "IpcArrayHandle"),
    REBUILD("numba.core.serialize", "_rebuild_reduction"),
    REBUILD_IN_NUMBA_CUDA("numba.cuda.serialize", "_rebuild_reduction"),
    DTYPE("numpy", "dtype"),
    // Slicing leaves NumPy integers in a shape.
    SCALAR("numpy._core.multiarray", "scalar"),
    SCALAR_IN_NUMPY_1("numpy.core.multiarray", "scalar"),
    // Protocols 0 to 2 have no bytes, and 0 and 1 no NEWOBJ.
    ENCODE("_codecs", "encode"),
    RECONSTRUCTOR("copy_reg", "_reconstructor"),
    OBJECT("__builtin__", "object");

    /** An array handle that has no state yet. */
    private enum Blank {
        ARRAY_HANDLE
    }

    final String module;
    final String symbol;

    Global(String module, String symbol) {
        this.module = module;
        this.symbol = symbol;
    }

    static Global find(String module, String symbol) {
        for (Global global : values()) {
            if (global.module.equals(module) && global.symbol.equals(symbol)) {
                return global;
            }
        }
        throw new IllegalArgumentException(Values.quote(module + "." + symbol) + " is not allowed in a handle");
    }

    /** Stands for REDUCE. */
    Object call(@Nullable Object arguments) {
        return switch (this) {
            case REBUILD, REBUILD_IN_NUMBA_CUDA -> ipcHandle(arguments(arguments, 5));
            case IPC_ARRAY_HANDLE -> {
                List<?> both = arguments(arguments, 2);
                yield arrayHandle(both.get(0), both.get(1));
            }
            case DTYPE -> {
                boolean nameOnly = arguments instanceof List<?> list && list.size() == 1;
                yield Dtypes.parse(
                        Values.text(arguments(arguments, nameOnly ? 1 : 3).getFirst(), "a dtype's name"));
            }
            case SCALAR, SCALAR_IN_NUMPY_1 -> scalar(arguments(arguments, 2));
            case ENCODE -> latin1(arguments(arguments, 2));
            case RECONSTRUCTOR -> {
                List<?> parts = arguments(arguments, 3);
                Values.require(
                        parts.get(0) == IPC_ARRAY_HANDLE && parts.get(1) == OBJECT && parts.get(2) == null,
                        "only an IpcArrayHandle may be reconstructed");
                yield Blank.ARRAY_HANDLE;
            }
            case IPC_HANDLE, OBJECT -> throw new IllegalArgumentException(symbol + " may not be called");
        };
    }

    /** Stands for NEWOBJ. */
    Object instantiate(@Nullable Object arguments) {
        Values.require(this == IPC_ARRAY_HANDLE, symbol + " may not be instantiated");
        arguments(arguments, 0);
        return Blank.ARRAY_HANDLE;
    }

    /** Stands for BUILD. */
    static Object build(@Nullable Object target, @Nullable Object state) {
        if (target instanceof ElementType type) {
            List<?> parts = Values.tuple(state, "a dtype's state", 8);
            Values.require(
                    parts.get(2) == null && parts.get(3) == null && parts.get(4) == null,
                    "the dtype has fields or a shape; view the array as uint8");
            Values.require(
                    Dtypes.parse(Values.text(parts.get(1), "a byte order") + Dtypes.code(type)) == type,
                    "a dtype's byte order is wrong");
            return type;
        }
        Values.require(target == Blank.ARRAY_HANDLE, "only a dtype or a new IpcArrayHandle may be given state");
        Map<?, ?> fields = Values.dict(state, "an IpcArrayHandle's state", "_ipc_handle", "_array_desc");
        return arrayHandle(fields.get("_ipc_handle"), fields.get("_array_desc"));
    }

    private List<?> arguments(@Nullable Object arguments, int count) {
        return Values.tuple(arguments, "the arguments of " + symbol, count);
    }

    private static IpcHandle ipcHandle(List<?> parts) {
        Values.require(parts.get(0) == IPC_HANDLE, "only an IpcHandle may be rebuilt");
        return new IpcHandle(
                null,
                parts.get(1) instanceof byte[] raw ? raw : bytes(parts.get(1)),
                Values.integer(parts.get(2), "size"),
                parts.get(3) == null ? null : identity(parts.get(3)),
                Values.integer(parts.get(4), "offset"));
    }

    private static byte[] bytes(@Nullable Object tuple) {
        List<?> items = Values.tuple(tuple, "the raw handle", 64);
        byte[] raw = new byte[items.size()];
        for (int i = 0; i < raw.length; i++) {
            long value = Values.integer(items.get(i), "each item of the raw handle");
            Values.require(value >= Byte.MIN_VALUE && value <= 255, "an item of the raw handle is no byte");
            raw[i] = (byte) value;
        }
        return raw;
    }

    private static DeviceIdentity identity(@Nullable Object value) {
        Map<?, ?> pci = Values.dict(value, "source_info", "pci_domain_id", "pci_bus_id", "pci_device_id");
        return new DeviceIdentity(part(pci, "pci_domain_id"), part(pci, "pci_bus_id"), part(pci, "pci_device_id"));
    }

    private static int part(Map<?, ?> pci, String key) {
        long value = Values.integer(pci.get(key), key);
        Values.require(value == (int) value, key + " must fit in 32 bits");
        return (int) value;
    }

    private static IpcArrayHandle arrayHandle(@Nullable Object handle, @Nullable Object description) {
        Map<?, ?> array = Values.dict(description, "the array's description", "shape", "strides", "dtype");
        Object dtype = array.get("dtype");
        ElementType type = dtype instanceof ElementType known ? known : Dtypes.parse(Values.text(dtype, "dtype"));
        if (handle instanceof IpcHandle memory) {
            return new IpcArrayHandle(memory, Values.tensor(type, array.get("shape"), array.get("strides")));
        }
        throw new IllegalArgumentException("an IpcArrayHandle must hold an IpcHandle");
    }

    private static Long scalar(List<?> parts) {
        if (parts.get(0) instanceof ElementType type
                && "iu".indexOf(Dtypes.kind(type)) >= 0
                && parts.get(1) instanceof byte[] bytes
                && bytes.length == type.byteSize()) {
            return new Input(bytes).integer(bytes.length, Dtypes.kind(type) == 'i');
        }
        throw new IllegalArgumentException("a NumPy scalar must be an integer");
    }

    private static byte[] latin1(List<?> parts) {
        String text = Values.text(parts.get(0), "encoded bytes");
        Values.require(
                "latin1".equals(parts.get(1))
                        && text.length() <= 64
                        && text.chars().allMatch(c -> c <= 255),
                "encoded bytes must be at most 64, in latin1");
        return text.getBytes(ISO_8859_1);
    }
}
