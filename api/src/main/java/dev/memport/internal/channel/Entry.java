package dev.memport.internal.channel;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.handle.Types;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Words;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * One message. Plain bytes of the channel's own namespace need only the first cache line.
 *
 * <pre>
 *  0  stamp: number + 1 (32 bits), cell (32)   32  slab                            64  namespace key, if FAR
 *  8  tag                                      40  offset                          72  element type (8 bits), rank, if TYPED
 * 16  ledger id                                48  size                            80  dimension and stride, rank times
 * 24  block                                    56  holder (40 bits), flags        592  token: length, bytes, if ORDERED
 *
 * An EMPTY message that is ON_DEVICE has the device's id at 24 and 32, and its provider at 592.
 * </pre>
 *
 * The stamp is written last, so a killed sender leaves no torn message. The reference lies in the ledger, in the cell,
 * as the holder's with the message's number as its nonce.
 */
final class Entry {
    static final int BYTES = 768;

    static final int EMPTY = 1;
    static final int TYPED = 2;
    static final int READ_ONLY = 4;
    static final int FAR = 8;
    static final int ORDERED = 16;
    static final int ON_DEVICE = 32;

    private static final int TAG = 8;
    private static final int LEDGER_ID = 16;
    private static final int BLOCK = 24;
    private static final int SLAB = 32;
    private static final int OFFSET = 40;
    private static final int SIZE = 48;
    private static final int HOLDER_AND_FLAGS = 56;
    private static final int NAMESPACE_KEY = 64;
    private static final int TYPE = 72;
    private static final int AXES = 80;
    private static final int TOKEN = 592;

    private Entry() {}

    /** Writes all but the stamp. */
    static void write(
            long entry, RegionImpl region, @Nullable Hold hold, long holder, byte[] token, long tag, long channelKey) {
        long flags = region.isReadOnly() ? READ_ONLY : 0;
        TensorType type = region.declaredType;
        if (type != null) {
            flags |= TYPED;
            Words.put(entry + TYPE, type.elementType().ordinal() | (long) type.rank() << 8);
            for (int axis = 0; axis < type.rank(); axis++) {
                Words.put(entry + AXES + 16L * axis, type.dimension(axis));
                Words.put(entry + AXES + 16L * axis + 8, type.stride(axis));
            }
        }
        flags |= hold == null ? writeEmpty(entry, region.device) : writeHeld(entry, hold, token, channelKey);
        Words.put(entry + TAG, tag);
        Words.put(entry + OFFSET, region.offset);
        Words.put(entry + SIZE, region.size());
        Words.put(entry + HOLDER_AND_FLAGS, flags << 40 | holder);
    }

    /** Publishes the message. It is a full fence, so that the sender then sees a receiver that is falling asleep. */
    static void stamp(long entry, long number, long cell) {
        Words.store(entry, cell << 32 | ((number + 1) & 0xffffffffL));
    }

    static boolean isStamped(long entry, long number) {
        return (int) Words.load(entry) == (int) (number + 1);
    }

    static long cell(long entry) {
        return Words.load(entry) >>> 32;
    }

    static long tag(long entry) {
        return Words.load(entry + TAG);
    }

    static long ledgerId(long entry) {
        return Words.load(entry + LEDGER_ID);
    }

    static long block(long entry) {
        return Words.load(entry + BLOCK);
    }

    static long slab(long entry) {
        return Words.load(entry + SLAB);
    }

    static long offset(long entry) {
        return Words.load(entry + OFFSET);
    }

    static long size(long entry) {
        return Words.load(entry + SIZE);
    }

    static long holder(long entry) {
        return Words.load(entry + HOLDER_AND_FLAGS) & ((1L << 40) - 1);
    }

    static int flags(long entry) {
        return (int) (Words.load(entry + HOLDER_AND_FLAGS) >>> 40);
    }

    static long namespaceKey(long entry, long channelKey) {
        return (flags(entry) & FAR) != 0 ? Words.load(entry + NAMESPACE_KEY) : channelKey;
    }

    static byte[] token(long entry) {
        return Words.getBytes(entry + TOKEN, HandleData.MAX_TOKEN_BYTES);
    }

    static String providerOfEmpty(long entry) {
        return new String(Words.getBytes(entry + TOKEN, SlabInfo.MAX_PROVIDER_BYTES), ISO_8859_1);
    }

    static UUID deviceOfEmpty(long entry) {
        return new UUID(block(entry), slab(entry));
    }

    /**
     * Returns the type of a TYPED message: {@code previous} if it is the same, so that a stream allocates none.
     *
     * @throws IllegalArgumentException if it is none that this release knows
     */
    static TensorType type(long entry, @Nullable TensorType previous) {
        long word = Words.load(entry + TYPE);
        ElementType element = Types.elementType(word & 0xff);
        long rank = word >>> 8;
        if (element == null || rank > TensorType.MAX_RANK) {
            throw new IllegalArgumentException("element type " + (word & 0xff) + " and rank " + rank);
        }
        if (previous != null
                && previous.elementType() == element
                && previous.rank() == rank
                && sameAxes(entry, previous)) {
            return previous;
        }
        long[] shape = new long[(int) rank];
        long[] strides = new long[(int) rank];
        for (int axis = 0; axis < rank; axis++) {
            shape[axis] = Words.load(entry + AXES + 16L * axis);
            strides[axis] = Words.load(entry + AXES + 16L * axis + 8);
        }
        return TensorType.strided(element, shape, strides);
    }

    private static boolean sameAxes(long entry, TensorType type) {
        for (int axis = 0; axis < type.rank(); axis++) {
            if (Words.load(entry + AXES + 16L * axis) != type.dimension(axis)
                    || Words.load(entry + AXES + 16L * axis + 8) != type.stride(axis)) {
                return false;
            }
        }
        return true;
    }

    private static int writeEmpty(long entry, DriverDevice device) {
        if (device.isHost) {
            Words.put(entry + LEDGER_ID, 0);
            return EMPTY;
        }
        Words.putBytes(entry + TOKEN, device.provider().getBytes(ISO_8859_1));
        Words.put(entry + LEDGER_ID, 0);
        Words.put(entry + BLOCK, device.id().getMostSignificantBits());
        Words.put(entry + SLAB, device.id().getLeastSignificantBits());
        return EMPTY | ON_DEVICE;
    }

    private static int writeHeld(long entry, Hold hold, byte[] token, long channelKey) {
        int flags = hold.mapping.device.outlivesExporter ? 0 : ON_DEVICE;
        if (token.length != 0) {
            flags |= ORDERED;
            Words.putBytes(entry + TOKEN, token);
        }
        if (hold.mapping.ledger.namespaceKey != channelKey) {
            flags |= FAR;
            Words.put(entry + NAMESPACE_KEY, hold.mapping.ledger.namespaceKey);
        }
        Words.put(entry + LEDGER_ID, hold.mapping.ledger.id);
        Words.put(entry + BLOCK, hold.block);
        Words.put(entry + SLAB, hold.mapping.slab);
        return flags;
    }
}
