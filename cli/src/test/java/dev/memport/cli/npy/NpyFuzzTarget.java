package dev.memport.cli.npy;

import com.sun.management.ThreadMXBean;
import dev.memport.TensorType;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.channels.Channels;
import java.util.Arrays;

/** Any bytes are refused with an NpyException, or give a header that can be written again, in bounded memory. */
public final class NpyFuzzTarget {
    private static final long MOST_BYTES = 16 << 20;
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

    private NpyFuzzTarget() {}

    public static void fuzzerInitialize() throws IOException {
        // Loads and instruments the classes, so that their memory is not counted against an input.
        check(NpyHeader.bytesFor(TensorType.bytes(1)));
        check(new byte[0]);
    }

    public static void fuzzerTestOneInput(byte[] input) throws IOException {
        long before = THREADS.getCurrentThreadAllocatedBytes();
        check(input);
        long used = THREADS.getCurrentThreadAllocatedBytes() - before;
        if (used > MOST_BYTES) {
            throw new AssertionError(input.length + " bytes of input took " + used + " of memory");
        }
    }

    static NpyHeader read(byte[] bytes) throws IOException {
        return NpyHeader.read(Channels.newChannel(new ByteArrayInputStream(bytes)));
    }

    private static void check(byte[] input) throws IOException {
        TensorType type;
        try {
            type = read(input).type();
        } catch (NpyException refused) {
            return;
        }
        TensorType again = read(NpyHeader.bytesFor(type)).type();
        if (again.elementType() != type.elementType()
                || !Arrays.equals(again.shape(), type.shape())
                || again.isFortranOrder() != type.isFortranOrder()) {
            throw new AssertionError(type + " came back as " + again);
        }
    }
}
