package dev.memport.bench.worker;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;

/** The same work for every subject: the sender fills with one byte, and checks the sum of the words that come back. */
final class Payloads {
    private static final long LEAST_WORTH_A_CALL = 256;
    // The native peers fill with it. On a large payload a Java loop is slower, which says nothing about a transport.
    private static final MethodHandle MEMSET = Linker.nativeLinker()
            .downcallHandle(
                    Linker.nativeLinker().defaultLookup().findOrThrow("memset"),
                    FunctionDescriptor.ofVoid(ValueLayout.JAVA_LONG, ValueLayout.JAVA_INT, ValueLayout.JAVA_LONG));

    private Payloads() {}

    static long word(int serial) {
        return (serial & 0xffL) * 0x0101010101010101L;
    }

    static void fill(MemorySegment payload, int serial) {
        if (payload.byteSize() < LEAST_WORTH_A_CALL) {
            payload.fill((byte) serial);
            return;
        }
        try {
            MEMSET.invokeExact(payload.address(), serial, payload.byteSize());
        } catch (Throwable failure) {
            throw new IllegalStateException(failure);
        }
    }

    // It leaves a word of equal bytes as it is, but the compiler vectorises a sum only if its loop does more than add.
    static long term(long word) {
        return Long.reverseBytes(word);
    }

    static long sum(MemorySegment payload) {
        long sum = 0;
        for (int index = 0, words = (int) (payload.byteSize() / Long.BYTES); index < words; index++) {
            sum += term(payload.getAtIndex(ValueLayout.JAVA_LONG_UNALIGNED, index));
        }
        return sum;
    }

    static void check(long sum, int serial, long bytes) {
        if (sum != word(serial) * (bytes / Long.BYTES)) {
            throw new IllegalStateException("The receiver read other bytes than were written");
        }
    }
}
