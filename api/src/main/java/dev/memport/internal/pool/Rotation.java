package dev.memport.internal.pool;

/**
 * Decides when a stream of equal regions gets an unused block although a cached one is free. Writing over bytes that
 * are still in a reader's processor cache takes two to four times as long, so a block should rest between lives. Threads
 * may race here: a lost update only changes how long blocks rest.
 */
final class Rotation {
    /** Below this, the time to write a block is small beside the rest of a handoff. */
    static final long LEAST_BLOCK_BYTES = 16 << 10;

    static final long MOST_BYTES = 32 << 20;

    private final long bytes;
    private long bytesLeft;
    private long lastCapacity;

    Rotation(long bytes) {
        this.bytes = bytes;
        bytesLeft = bytes;
    }

    boolean wantsAnother(long capacity) {
        if (capacity > bytesLeft) {
            return false;
        }
        boolean repeats = capacity == lastCapacity;
        lastCapacity = capacity;
        bytesLeft -= repeats ? capacity : 0;
        return repeats;
    }

    void stop() {
        bytesLeft = 0;
    }

    void restart() {
        bytesLeft = bytes;
    }
}
