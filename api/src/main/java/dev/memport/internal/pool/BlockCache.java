package dev.memport.internal.pool;

import dev.memport.internal.exports.Usage;
import dev.memport.internal.region.BriefLock;
import java.util.ArrayDeque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The blocks that one stripe of threads has closed, oldest first. Reusing one takes a single load from the ledger, and
 * no lock that other stripes share.
 */
@SuppressWarnings("UnusedVariable") // The padding keeps two caches off one cache line.
final class BlockCache extends BriefLock {
    private static final int MOST_LOOKED_AT = 8;
    private static final int MOST_KEPT = 4096;

    private final ArrayDeque<PoolBlock> blocks = new ArrayDeque<>(64);
    final Rotation rotation;
    private boolean closed;
    private volatile boolean usedSinceDrain;
    private long pad0, pad1, pad2, pad3, pad4, pad5, pad6, pad7, pad8, pad9, pad10, pad11, pad12, pad13;

    BlockCache(long rotationBytes) {
        rotation = new Rotation(rotationBytes);
    }

    /** Returns false if the pool has closed or the cache is full. */
    boolean put(PoolBlock block) {
        lock();
        try {
            if (!usedSinceDrain) {
                usedSinceDrain = true;
            }
            return !closed && blocks.size() < MOST_KEPT && blocks.add(block);
        } finally {
            unlock();
        }
    }

    /**
     * Returns a free block of this capacity, or null. In a crowded cache it may instead return a free block of another
     * capacity, for the caller to give back, so that sizes seen once do not pile up.
     */
    @Nullable
    PoolBlock take(long capacity) {
        lock();
        try {
            int count = blocks.size();
            for (int left = Math.min(count, MOST_LOOKED_AT); left > 0; left--) {
                PoolBlock block = blocks.removeFirst();
                if ((block.capacity == capacity || count > MOST_LOOKED_AT) && block.isFree()) {
                    return block;
                }
                blocks.addLast(block);
            }
            return null;
        } finally {
            unlock();
        }
    }

    List<PoolBlock> drain(boolean close) {
        if (!close && !usedSinceDrain) {
            return List.of();
        }
        lock();
        try {
            usedSinceDrain = false;
            rotation.restart();
            closed |= close;
            List<PoolBlock> all = blocks.isEmpty() ? List.of() : List.copyOf(blocks);
            blocks.clear();
            return all;
        } finally {
            unlock();
        }
    }

    void addTo(Usage usage) {
        lock();
        try {
            blocks.forEach(usage::countIfHeld);
        } finally {
            unlock();
        }
    }
}
