package dev.memport.internal.channel;

import dev.memport.internal.os.Words;

/** One sender's ring. Messages are numbered from 0; an entry's stamp says which of them it holds. */
final class Lane {
    private static final int TAKEN = 0;
    private static final int SENDER_SIGNAL = 128;
    private static final int RING = 256;

    private final long address;
    private final int capacity;

    Lane(long address, int capacity) {
        this.address = address;
        this.capacity = capacity;
    }

    static long bytes(int capacity) {
        return RING + (long) capacity * Entry.BYTES;
    }

    /** Returns the number of the next message for the receiver. */
    long taken() {
        return Words.load(address + TAKEN);
    }

    void setTaken(long count) {
        Words.store(address + TAKEN, count);
    }

    long senderSignal() {
        return address + SENDER_SIGNAL;
    }

    long entry(long number) {
        return address + RING + Long.remainderUnsigned(number, capacity) * Entry.BYTES;
    }

    /** Returns the entry after {@code entry}, with no division. */
    long after(long entry) {
        long next = entry + Entry.BYTES;
        return next == address + bytes(capacity) ? address + RING : next;
    }

    boolean has(long number) {
        return Entry.isStamped(entry(number), number);
    }

    /** Returns the number of the next message to be sent. Only the lane's sender may ask. */
    long sent() {
        long first = taken();
        long number = first;
        while (number - first < capacity && has(number)) {
            number++;
        }
        return number;
    }

    /** Tells whether any queued message rests on that holder's reference, while both ends go on working. */
    boolean queues(long ledgerId, long holder) {
        long number = taken();
        // Past one lap, every message that was queued at the start has been taken or looked at.
        for (int step = 0; step < capacity; step++, number++) {
            long entry = entry(number);
            if (Entry.isStamped(entry, number)) {
                if (Entry.ledgerId(entry) == ledgerId && Entry.holder(entry) == holder) {
                    return true;
                }
            } else if (taken() - number <= 0) {
                return false;
            }
        }
        return false;
    }
}
