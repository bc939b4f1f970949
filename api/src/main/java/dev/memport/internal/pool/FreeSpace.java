package dev.memport.internal.pool;

import dev.memport.internal.exports.OwnedSlab;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** The unused ranges of a pool's slabs: best fit, with neighbours merged. The pool's lock guards it. */
final class FreeSpace {
    record Range(PoolSlab slab, long offset, long size) {}

    /** A slab and how much of it is out. */
    static final class PoolSlab {
        final OwnedSlab owned;
        private final long serial;
        private final TreeMap<Long, Range> freeByOffset = new TreeMap<>();
        private int blocksOut;
        private long idleSince = System.nanoTime();
        /** Set once the pool has stopped following a block that another process holds. */
        boolean leftToOthers;

        private PoolSlab(OwnedSlab owned, long serial) {
            this.owned = owned;
            this.serial = serial;
        }
    }

    private static final Comparator<Range> BEST_FIT = Comparator.comparingLong(Range::size)
            .thenComparingLong(range -> range.slab.serial)
            .thenComparingLong(Range::offset);

    private final TreeSet<Range> bySize = new TreeSet<>(BEST_FIT);
    private final List<PoolSlab> slabs = new ArrayList<>();
    private long slabsAdded;

    void add(OwnedSlab owned, long size) {
        PoolSlab slab = new PoolSlab(owned, slabsAdded++);
        slabs.add(slab);
        insert(new Range(slab, owned.start, size));
    }

    /** Tells whether {@link #take} would succeed, and keep no idle slab from being given back. */
    boolean hasSpare(long size) {
        Range fit = bestFit(size);
        return fit != null && fit.slab.blocksOut > 0;
    }

    @Nullable
    Range take(long size) {
        Range fit = bestFit(size);
        if (fit == null) {
            return null;
        }
        remove(fit);
        if (fit.size > size) {
            insert(new Range(fit.slab, fit.offset + size, fit.size - size));
        }
        fit.slab.blocksOut++;
        return new Range(fit.slab, fit.offset, size);
    }

    void give(Range range) {
        PoolSlab slab = range.slab;
        long start = range.offset;
        long end = start + range.size;
        Map.Entry<Long, Range> before = slab.freeByOffset.lowerEntry(start);
        if (before != null && before.getKey() + before.getValue().size == start) {
            start = before.getKey();
            remove(before.getValue());
        }
        Range after = slab.freeByOffset.get(end);
        if (after != null) {
            end += after.size;
            remove(after);
        }
        insert(new Range(slab, start, end - start));
        if (--slab.blocksOut == 0) {
            slab.idleSince = System.nanoTime();
        }
    }

    /** Removes and returns the slabs that have had no block out for that long. */
    List<PoolSlab> takeIdle(long nanos) {
        long now = System.nanoTime();
        List<PoolSlab> idle = new ArrayList<>();
        slabs.removeIf(slab -> slab.blocksOut == 0 && now - slab.idleSince >= nanos && idle.add(slab));
        for (PoolSlab slab : idle) {
            slab.freeByOffset.values().forEach(bySize::remove);
        }
        return idle;
    }

    long largest() {
        return bySize.isEmpty() ? 0 : bySize.last().size;
    }

    private @Nullable Range bestFit(long size) {
        return slabs.isEmpty() ? null : bySize.ceiling(new Range(slabs.getFirst(), -1, size));
    }

    private void insert(Range range) {
        bySize.add(range);
        range.slab.freeByOffset.put(range.offset, range);
    }

    private void remove(Range range) {
        bySize.remove(range);
        range.slab.freeByOffset.remove(range.offset);
    }
}
