package dev.memport.internal.ledger;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.internal.os.Words;
import java.util.UUID;

/**
 * What an importer needs to open a slab. It follows the slab's first line, and is written before any block uses it.
 *
 * <pre>
 *  64  flags     80, 88  device id     104  address in the owner
 *  72  size      96      serial        112  provider: length, 32 bytes     152  raw handle: length, 256 bytes
 * </pre>
 */
@SuppressWarnings("ArrayRecordComponent") // Never compared, and copied before it reaches a user.
public record SlabInfo(long flags, long size, UUID device, long serial, long address, String provider, byte[] raw) {
    /** The memory stays valid after the owner has gone. Otherwise importers put a cell on the slab while they map it. */
    public static final long OUTLIVES_OWNER = 1;
    /** It has one block, and retires when that is freed. */
    public static final long DEDICATED = 2;
    /** Importers may only read. */
    public static final long READ_ONLY = 4;
    /** Importers ask the owner for a grant before they open it. */
    public static final long NEEDS_GRANT = 8;
    /** A program that knows nothing of memport made it. */
    public static final long FOREIGN = 16;

    public static final int MAX_RAW_BYTES = 256;
    public static final int MAX_PROVIDER_BYTES = 32;

    static final int FLAGS = 64;

    public boolean has(long flag) {
        return (flags & flag) != 0;
    }

    void write(long slab) {
        Words.put(slab + 72, size);
        Words.put(slab + 80, device.getMostSignificantBits());
        Words.put(slab + 88, device.getLeastSignificantBits());
        Words.put(slab + 96, serial);
        Words.put(slab + 104, address);
        Words.putBytes(slab + 112, provider.getBytes(ISO_8859_1));
        Words.putBytes(slab + 152, raw);
        Words.store(slab + FLAGS, flags);
    }

    static SlabInfo read(long slab) {
        return new SlabInfo(
                Words.load(slab + FLAGS),
                Words.load(slab + 72),
                new UUID(Words.load(slab + 80), Words.load(slab + 88)),
                Words.load(slab + 96),
                Words.load(slab + 104),
                new String(Words.getBytes(slab + 112, MAX_PROVIDER_BYTES), ISO_8859_1),
                Words.getBytes(slab + 152, MAX_RAW_BYTES));
    }
}
