package dev.memport.numba.internal.format;

import static dev.memport.numba.internal.format.Opcode.BININT;
import static dev.memport.numba.internal.format.Opcode.BINUNICODE;
import static dev.memport.numba.internal.format.Opcode.BUILD;
import static dev.memport.numba.internal.format.Opcode.DICT;
import static dev.memport.numba.internal.format.Opcode.EMPTY_TUPLE;
import static dev.memport.numba.internal.format.Opcode.GLOBAL;
import static dev.memport.numba.internal.format.Opcode.LONG1;
import static dev.memport.numba.internal.format.Opcode.MARK;
import static dev.memport.numba.internal.format.Opcode.NEWFALSE;
import static dev.memport.numba.internal.format.Opcode.NEWOBJ;
import static dev.memport.numba.internal.format.Opcode.NEWTRUE;
import static dev.memport.numba.internal.format.Opcode.NONE;
import static dev.memport.numba.internal.format.Opcode.PROTO;
import static dev.memport.numba.internal.format.Opcode.REDUCE;
import static dev.memport.numba.internal.format.Opcode.SHORT_BINBYTES;
import static dev.memport.numba.internal.format.Opcode.STOP;
import static dev.memport.numba.internal.format.Opcode.TUPLE;
import static dev.memport.numba.internal.format.Opcode.TUPLE1;
import static dev.memport.numba.internal.format.Opcode.TUPLE2;
import static dev.memport.numba.internal.format.Opcode.TUPLE3;
import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.numba.DeviceIdentity;
import dev.memport.numba.IpcArrayHandle;
import dev.memport.numba.IpcHandle;
import dev.memport.numba.PickleForm;
import java.io.ByteArrayOutputStream;
import java.util.Objects;
import java.util.stream.IntStream;

/** Writes Numba's handles in protocol 3, the first that has bytes. */
public final class Pickler {
    private static final int PROTOCOL = 3;
    private static final int DTYPE_STATE_VERSION = 3;

    private final ByteArrayOutputStream out = new ByteArrayOutputStream();
    private final PickleForm form;

    private Pickler(PickleForm form) {
        this.form = Objects.requireNonNull(form, "form");
        out.write(PROTO.code);
        out.write(PROTOCOL);
    }

    public static byte[] dump(IpcHandle handle, PickleForm form) {
        return new Pickler(form).handle(handle).finish();
    }

    public static byte[] dump(IpcArrayHandle array, PickleForm form) {
        Pickler pickler = new Pickler(form).global(Global.IPC_ARRAY_HANDLE);
        // A call of the constructor does not depend on the names of Numba's private fields.
        if (form == PickleForm.PORTABLE) {
            return pickler.handle(array.handle())
                    .description(array.type())
                    .op(TUPLE2, REDUCE)
                    .finish();
        }
        pickler.op(EMPTY_TUPLE, NEWOBJ, MARK).text("_array_desc").description(array.type());
        return pickler.text("_ipc_handle")
                .handle(array.handle())
                .op(DICT, BUILD)
                .finish();
    }

    private Pickler handle(IpcHandle handle) {
        global(form == PickleForm.NUMBA_CUDA ? Global.REBUILD_IN_NUMBA_CUDA : Global.REBUILD);
        op(MARK).global(Global.IPC_HANDLE);
        byte[] raw = handle.raw();
        if (form == PickleForm.BUILT_IN) {
            tuple(IntStream.range(0, raw.length).mapToLong(i -> raw[i]).toArray());
        } else {
            op(SHORT_BINBYTES).littleEndian(raw.length, 1);
            out.writeBytes(raw);
        }
        integer(handle.size());
        handle.source().ifPresentOrElse(this::identity, () -> op(NONE));
        return integer(handle.offset()).op(TUPLE, REDUCE);
    }

    private void identity(DeviceIdentity source) {
        op(MARK).text("pci_domain_id").integer(source.domain());
        text("pci_bus_id").integer(source.bus());
        text("pci_device_id").integer(source.device()).op(DICT);
    }

    private Pickler description(TensorType type) {
        op(MARK).text("shape").tuple(type.shape());
        text("strides").tuple(type.strides());
        return text("dtype").dtype(type.elementType()).op(DICT);
    }

    private Pickler dtype(ElementType type) {
        global(Global.DTYPE);
        if (form == PickleForm.PORTABLE) {
            return text(Dtypes.typestr(type)).op(TUPLE1, REDUCE);
        }
        text(Dtypes.code(type)).op(NEWFALSE, NEWTRUE, TUPLE3, REDUCE);
        op(MARK).integer(DTYPE_STATE_VERSION).text(Dtypes.byteOrder(type)).op(NONE, NONE, NONE);
        return integer(-1).integer(-1).integer(0).op(TUPLE, BUILD);
    }

    private Pickler tuple(long[] items) {
        op(MARK);
        for (long item : items) {
            integer(item);
        }
        return op(TUPLE);
    }

    private Pickler integer(long value) {
        return value == (int) value
                ? op(BININT).littleEndian(value, Integer.BYTES)
                : op(LONG1).littleEndian(Long.BYTES, 1).littleEndian(value, Long.BYTES);
    }

    private Pickler text(String ascii) {
        op(BINUNICODE).littleEndian(ascii.length(), Integer.BYTES);
        out.writeBytes(ascii.getBytes(US_ASCII));
        return this;
    }

    private Pickler global(Global global) {
        op(GLOBAL);
        out.writeBytes((global.module + "\n" + global.symbol + "\n").getBytes(US_ASCII));
        return this;
    }

    private Pickler littleEndian(long value, int width) {
        for (int i = 0; i < width; i++) {
            out.write((int) (value >> (i * Byte.SIZE)));
        }
        return this;
    }

    private Pickler op(Opcode... opcodes) {
        for (Opcode opcode : opcodes) {
            out.write(opcode.code);
        }
        return this;
    }

    private byte[] finish() {
        op(STOP);
        return out.toByteArray();
    }
}
