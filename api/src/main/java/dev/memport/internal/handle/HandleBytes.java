package dev.memport.internal.handle;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.ElementType;
import dev.memport.InvalidHandleException;
import dev.memport.TensorType;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Names;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.UUID;
import java.util.zip.CRC32;
import org.jspecify.annotations.Nullable;

/**
 * A handle's binary form, little-endian.
 *
 * <pre>
 *  0  u16 version     8  machine id (2 x u64)    56  u64 block     80  u64 ticket
 *  2  "MP"           24  device id (2 x u64)     64  u64 offset    88  u32 cell
 *  4  u16 length     40  u64 ledger id           72  u64 size      92  u8 element type (255: plain bytes), u8 rank
 *  6  u8 kind        48  u64 slab
 *  7  u8 flags: 1 read-only, 2 strides follow the dimensions
 * 94  the dimensions and any strides, u64 each; then provider, namespace, raw handle and token, each as a u16 length
 *     and its bytes; then whatever a later release adds, which is skipped; last, a u32 CRC-32 of all before it
 * </pre>
 *
 * Every later version keeps the first six bytes and the checksum, so that "cut", "altered" and "newer" stay apart.
 */
public final class HandleBytes {
    static final int MAX_LENGTH = 0xffff;

    private static final int VERSION = 1;
    private static final short MAGIC = 'M' | 'P' << 8;
    private static final int ENVELOPE = 6;
    private static final int LONGEST_WRITTEN = 1536;
    private static final int READ_ONLY = 1;
    private static final int STRIDED = 2;
    private static final int PLAIN_BYTES = 255;
    private static final String MALFORMED =
            "The handle is malformed although its checksum is right. Fix the program that wrote it.";

    private HandleBytes() {}

    static byte[] encode(HandleData handle) {
        TensorType type = handle.declaredType();
        boolean strided = type != null && !hasDefaultStrides(type);
        ByteBuffer out = ByteBuffer.allocate(LONGEST_WRITTEN).order(ByteOrder.LITTLE_ENDIAN);
        out.putShort((short) VERSION).putShort(MAGIC).putShort((short) 0);
        out.put((byte) handle.kind().ordinal());
        out.put((byte) ((handle.isReadOnly() ? READ_ONLY : 0) | (strided ? STRIDED : 0)));
        put(out, handle.machine());
        put(out, handle.deviceId());
        out.putLong(handle.ledgerId()).putLong(handle.slab()).putLong(handle.block());
        out.putLong(handle.offset()).putLong(handle.size());
        out.putLong(handle.ticket()).putInt((int) handle.cell());
        out.put((byte) (type == null ? PLAIN_BYTES : type.elementType().ordinal()));
        out.put((byte) (type == null ? 0 : type.rank()));
        if (type != null) {
            put(out, type.shape());
            if (strided) {
                put(out, type.strides());
            }
        }
        put(out, handle.provider().getBytes(UTF_8));
        put(out, handle.namespace().getBytes(UTF_8));
        put(out, handle.rawBytes());
        put(out, handle.token());
        out.putShort(4, (short) (out.position() + Integer.BYTES));
        out.putInt(checksum(out, out.position()));
        return Arrays.copyOf(out.array(), out.position());
    }

    public static HandleData decode(byte[] bytes) {
        if (bytes.length > MAX_LENGTH) {
            throw new InvalidHandleException(
                    "These " + bytes.length + " bytes are no memport handle, which has at most " + MAX_LENGTH + ".");
        }
        ByteBuffer in = ByteBuffer.wrap(bytes.clone()).order(ByteOrder.LITTLE_ENDIAN);
        checkEnvelope(in);
        try {
            return fields(in.position(ENVELOPE).limit(bytes.length - Integer.BYTES));
        } catch (BufferUnderflowException | IllegalArgumentException e) {
            throw new InvalidHandleException(MALFORMED, e);
        }
    }

    static InvalidHandleException altered(String how) {
        return new InvalidHandleException("The handle was altered: " + how + ". Copy it again from its source.");
    }

    private static void checkEnvelope(ByteBuffer in) {
        int length = in.limit();
        if (length < ENVELOPE + Integer.BYTES) {
            throw cut(length + " bytes are here");
        }
        int declared = Short.toUnsignedInt(in.getShort(4));
        if (checksum(in, length - Integer.BYTES) != in.getInt(length - Integer.BYTES) || declared != length) {
            if (in.getShort(2) != MAGIC) {
                throw new InvalidHandleException(
                        "This is no memport handle, or its start was altered. Copy it again from its source.");
            }
            // With the true length put back, a handle whose length field alone was hit has the right checksum.
            in.putShort(4, (short) length);
            boolean whole = checksum(in, length - Integer.BYTES) == in.getInt(length - Integer.BYTES);
            throw declared > length && !whole
                    ? cut(length + " of its " + declared + " bytes are here")
                    : altered("its checksum does not match");
        }
        int version = Short.toUnsignedInt(in.getShort(0));
        if (version > VERSION) {
            throw newer("version " + version);
        }
        require(version == VERSION && in.getShort(2) == MAGIC);
    }

    private static HandleData fields(ByteBuffer in) {
        int kind = Byte.toUnsignedInt(in.get());
        int flags = Byte.toUnsignedInt(in.get());
        if (kind >= HandleData.Kind.values().length || flags > (READ_ONLY | STRIDED)) {
            throw newer("kind " + kind + ", flags " + flags);
        }
        UUID machine = new UUID(in.getLong(), in.getLong());
        UUID device = new UUID(in.getLong(), in.getLong());
        long ledgerId = in.getLong();
        long slab = in.getLong();
        long block = in.getLong();
        long offset = in.getLong();
        long size = in.getLong();
        long ticket = in.getLong();
        long cell = Integer.toUnsignedLong(in.getInt());
        TensorType type = type(in, (flags & STRIDED) != 0);
        require(offset >= 0 && size >= 0 && offset + size >= 0 && (type == null || Types.fits(type, size)));
        require(kind != HandleData.Kind.EMPTY.ordinal() || size == 0);
        require((kind == HandleData.Kind.TRANSFER.ordinal()) == (ticket < 0));
        String provider = text(in, SlabInfo.MAX_PROVIDER_BYTES);
        String namespace = text(in, Names.MAX_BYTES);
        byte[] raw = bytes(in, SlabInfo.MAX_RAW_BYTES);
        byte[] token = bytes(in, HandleData.MAX_TOKEN_BYTES);
        return new HandleData(
                HandleData.Kind.values()[kind],
                (flags & READ_ONLY) != 0,
                machine,
                provider,
                device,
                namespace,
                ledgerId,
                slab,
                block,
                cell,
                ticket,
                offset,
                size,
                type,
                raw,
                token);
    }

    private static @Nullable TensorType type(ByteBuffer in, boolean strided) {
        int code = Byte.toUnsignedInt(in.get());
        int rank = Byte.toUnsignedInt(in.get());
        if (code == PLAIN_BYTES) {
            return null;
        }
        ElementType element = Types.elementType(code);
        if (element == null) {
            throw newer("element type " + code);
        }
        long[] shape = longs(in, rank);
        return strided ? TensorType.strided(element, shape, longs(in, rank)) : TensorType.of(element, shape);
    }

    private static boolean hasDefaultStrides(TensorType type) {
        try {
            return type.equals(TensorType.of(type.elementType(), type.shape()));
        } catch (IllegalArgumentException denseFormOverflows) {
            return false;
        }
    }

    private static long[] longs(ByteBuffer in, int count) {
        long[] values = new long[count];
        for (int i = 0; i < count; i++) {
            values[i] = in.getLong();
        }
        return values;
    }

    private static String text(ByteBuffer in, int limit) {
        byte[] bytes = bytes(in, limit);
        String text = new String(bytes, UTF_8);
        require(Arrays.equals(text.getBytes(UTF_8), bytes));
        return text;
    }

    private static byte[] bytes(ByteBuffer in, int limit) {
        int length = Short.toUnsignedInt(in.getShort());
        require(length <= limit);
        byte[] bytes = new byte[length];
        in.get(bytes);
        return bytes;
    }

    private static void put(ByteBuffer out, UUID id) {
        out.putLong(id.getMostSignificantBits()).putLong(id.getLeastSignificantBits());
    }

    private static void put(ByteBuffer out, long[] values) {
        for (long value : values) {
            out.putLong(value);
        }
    }

    private static void put(ByteBuffer out, byte[] bytes) {
        out.putShort((short) bytes.length).put(bytes);
    }

    private static int checksum(ByteBuffer bytes, int length) {
        CRC32 crc = new CRC32();
        crc.update(bytes.slice(0, length));
        return (int) crc.getValue();
    }

    private static void require(boolean valid) {
        if (!valid) {
            throw new InvalidHandleException(MALFORMED);
        }
    }

    private static InvalidHandleException cut(String how) {
        return new InvalidHandleException("The handle is cut short: only " + how + ". Copy all of it.");
    }

    private static InvalidHandleException newer(String what) {
        return new InvalidHandleException("The handle is from a newer memport (" + what + "; this one reads version "
                + VERSION + "). Upgrade memport in this process.");
    }
}
