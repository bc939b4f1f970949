package dev.memport.tck.rig;

import dev.memport.Region;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;

/** Fills memory with a pattern that a number determines, so that a reader can tell whose bytes it sees. */
public final class Stamp {
    private static final long STEP = 0x9E3779B97F4A7C15L;

    private Stamp() {}

    /** Returns the pattern, whose first word is the number itself. */
    public static byte[] pattern(long size, long stamp) {
        ByteBuffer words = ByteBuffer.allocate((int) size + Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        for (long word = stamp; words.position() < size; word += STEP) {
            words.putLong(word);
        }
        return Arrays.copyOf(words.array(), (int) size);
    }

    /** Fills a region and returns it. */
    public static Region write(Region region, long stamp) {
        region.copyFrom(pattern(region.size(), stamp));
        return region;
    }

    /** Returns the number that filled a region, and fails unless all of it agrees. */
    public static long read(Region region) {
        return decode(bytes(region));
    }

    /** Returns the number that filled a segment, and fails unless all of it agrees. */
    public static long readSegment(MemorySegment segment) {
        return decode(segment.toArray(ValueLayout.JAVA_BYTE));
    }

    /** Returns a copy of a region's bytes. */
    public static byte[] bytes(Region region) {
        byte[] bytes = new byte[(int) region.size()];
        region.copyTo(bytes);
        return bytes;
    }

    private static long decode(byte[] bytes) {
        long stamp = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).getLong();
        int mismatch = Arrays.mismatch(bytes, pattern(bytes.length, stamp));
        if (mismatch >= 0) {
            throw new AssertionError("Memory starts as stamp " + stamp + " but differs at byte " + mismatch);
        }
        return stamp;
    }
}
