package dev.memport.model;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.LongSupplier;

/** Lends shared memory to jcstress's states, of which it makes millions. */
public final class Recycler {
    private final Queue<Long> spare = new ConcurrentLinkedQueue<>();
    private final LongSupplier fresh;

    public Recycler(LongSupplier fresh) {
        this.fresh = fresh;
    }

    public long take() {
        Long used = spare.poll();
        return used == null ? fresh.getAsLong() : used;
    }

    public void give(long used) {
        spare.add(used);
    }
}
