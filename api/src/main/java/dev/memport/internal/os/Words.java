package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.VarHandle;

/**
 * Aligned 64-bit words in mapped files, by address. Nothing here checks bounds or lifetime: a caller validates every
 * offset that it read from shared memory, and keeps the mapping alive.
 */
public final class Words {
    private static final MemorySegment MEMORY = MemorySegment.NULL.reinterpret(Long.MAX_VALUE);
    private static final VarHandle WORD = ValueLayout.JAVA_LONG.varHandle();

    private Words() {}

    /** A sequentially consistent load. */
    public static long load(long address) {
        return (long) WORD.getVolatile(MEMORY, address);
    }

    /** A sequentially consistent store. */
    public static void store(long address, long value) {
        WORD.setVolatile(MEMORY, address, value);
    }

    /** A sequentially consistent compare-and-set. */
    public static boolean swap(long address, long expected, long value) {
        return WORD.compareAndSet(MEMORY, address, expected, value);
    }

    /** A store that others see after all earlier ones, but that later loads may pass. */
    public static void publish(long address, long value) {
        WORD.setRelease(MEMORY, address, value);
    }

    /** A plain store, for data that a later store publishes. */
    public static void put(long address, long value) {
        WORD.set(MEMORY, address, value);
    }

    /** Adds one and returns the new value. */
    public static long increment(long address) {
        while (true) {
            long old = load(address);
            if (swap(address, old, old + 1)) {
                return old + 1;
            }
        }
    }

    /** Raises a high-water mark. */
    public static void raise(long address, long atLeast) {
        long old;
        do {
            old = load(address);
        } while (old < atLeast && !swap(address, old, atLeast));
    }

    /** Writes a length word and then the bytes. */
    public static void putBytes(long address, byte[] bytes) {
        put(address, bytes.length);
        MemorySegment.copy(bytes, 0, MEMORY, JAVA_BYTE, address + Long.BYTES, bytes.length);
    }

    /** Reads what {@link #putBytes} wrote. A length outside 0 to {@code limit} gives no bytes. */
    public static byte[] getBytes(long address, int limit) {
        long length = load(address);
        byte[] bytes = new byte[length < 0 || length > limit ? 0 : (int) length];
        MemorySegment.copy(MEMORY, JAVA_BYTE, address + Long.BYTES, bytes, 0, bytes.length);
        return bytes;
    }

    /** Returns a segment of unbounded life over a range that the caller keeps mapped. */
    public static MemorySegment range(long address, long size) {
        return MEMORY.asSlice(address, size);
    }
}
