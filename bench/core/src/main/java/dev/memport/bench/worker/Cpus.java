package dev.memport.bench.worker;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.BitSet;

/** Gives each end of every subject the same core, so that the scheduler's choices are not what is measured. */
public final class Cpus {
    private static final int MASK_BYTES = 512;
    private static final int[] ALLOWED =
            BitSet.valueOf(affinity("sched_getaffinity", new byte[0])).stream().toArray();

    private Cpus() {}

    public static int count() {
        return ALLOWED.length;
    }

    /** Returns the kernel's number for the leading (0) or following (1) end's core. */
    public static int forEnd(int end) {
        return ALLOWED[end % ALLOWED.length];
    }

    static void pinThisThread(int end) {
        BitSet mask = new BitSet();
        mask.set(forEnd(end));
        affinity("sched_setaffinity", mask.toByteArray());
    }

    private static byte[] affinity(String function, byte[] mask) {
        Linker linker = Linker.nativeLinker();
        var call = linker.downcallHandle(
                linker.defaultLookup().findOrThrow(function),
                FunctionDescriptor.of(JAVA_INT, JAVA_INT, JAVA_LONG, ADDRESS));
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment bits = arena.allocateFrom(JAVA_BYTE, Arrays.copyOf(mask, MASK_BYTES));
            if ((int) call.invokeExact(0, (long) MASK_BYTES, bits) != 0) {
                throw new IllegalStateException("it returned an error");
            }
            return bits.toArray(JAVA_BYTE);
        } catch (Throwable failure) {
            throw new IllegalStateException(function + " failed", failure);
        }
    }
}
