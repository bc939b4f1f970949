package dev.memport.bench.worker;

import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/** The same work for every subject: the sender fills with one byte, and checks the sum of the words that come back. */
final class Payloads {
    private Payloads() {}

    static long word(int serial) {
        return (serial & 0xffL) * 0x0101010101010101L;
    }

    // The compiler vectorises this loop, as the native peers' is; MemorySegment.fill takes twice as long.
    static void fill(MemorySegment payload, int serial) {
        long word = word(serial);
        for (int index = 0, words = (int) (payload.byteSize() / Long.BYTES); index < words; index++) {
            payload.setAtIndex(ValueLayout.JAVA_LONG_UNALIGNED, index, word);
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
