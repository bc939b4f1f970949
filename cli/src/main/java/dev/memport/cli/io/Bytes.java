package dev.memport.cli.io;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.concurrent.locks.LockSupport;

/** Whole reads and writes, of any size. An interrupt ends them. */
public final class Bytes {
    /** How much is copied at a time: it stays in the cache, and is a multiple of every element's size. */
    public static final int CHUNK = 1 << 20;

    private Bytes() {}

    /** Fills {@code buffer} unless the input ends first, and returns how many bytes it read. */
    public static long read(ReadableByteChannel in, MemorySegment buffer) throws IOException {
        long done = 0;
        while (done < buffer.byteSize()) {
            int count = in.read(chunkAt(buffer, done));
            if (count < 0) {
                break;
            }
            done += paced(count);
        }
        return done;
    }

    public static void write(WritableByteChannel out, MemorySegment bytes) throws IOException {
        for (long done = 0; done < bytes.byteSize(); ) {
            done += paced(out.write(chunkAt(bytes, done)));
        }
    }

    private static ByteBuffer chunkAt(MemorySegment bytes, long offset) {
        return bytes.asSlice(offset, Math.min(CHUNK, bytes.byteSize() - offset)).asByteBuffer();
    }

    // A parent may have left a standard stream non-blocking.
    private static int paced(int count) {
        if (count == 0) {
            LockSupport.parkNanos(5_000_000);
        }
        return count;
    }
}
