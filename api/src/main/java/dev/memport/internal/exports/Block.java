package dev.memport.internal.exports;

import dev.memport.TensorType;
import dev.memport.internal.ledger.Ref;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import org.jspecify.annotations.Nullable;

/**
 * A range of an owned slab and its record in the ledger. One party has it at a time: a hold, a pool's cache or the
 * exporter's limbo.
 */
public abstract class Block implements Hold.Keeper {
    public final OwnedSlab slab;
    public final long offset;
    public final long capacity;

    /** Its present or last life. */
    private long ref;

    private boolean begun;

    protected Block(OwnedSlab slab, long offset, long capacity, long freshRef) {
        this.slab = slab;
        this.offset = offset;
        this.capacity = capacity;
        this.ref = freshRef;
    }

    /** Starts a new life, and returns the owner's region of it. If that fails, the block goes back. */
    public final RegionImpl begin(long size, @Nullable TensorType type) {
        long life = nextLife();
        long cell;
        try {
            cell = slab.ledger.records.beginBlock(life, slab.slab, size);
        } catch (RuntimeException e) {
            returned(true);
            throw e;
        }
        ref = life;
        begun = true;
        return RegionImpl.open(new Hold(slab, this, ref, cell, false), offset, size, type, false, 0);
    }

    public final long ref() {
        return ref;
    }

    /** Tells with one load whether its last holder has already freed it. */
    public final boolean isFree() {
        return !slab.ledger.records.isAlive(ref);
    }

    public final boolean tryFree() {
        return slab.exporter.reclaim(ref);
    }

    /** Returns the ref of the record's next life, or 0 if it can have no more. */
    public final long nextLife() {
        return begun ? Ref.next(ref) : ref;
    }

    /**
     * Takes the block back from limbo.
     *
     * @param freed false if the owner is leaving host memory to those who still hold it
     */
    protected abstract void returned(boolean freed);
}
