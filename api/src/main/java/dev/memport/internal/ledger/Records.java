package dev.memport.internal.ledger;

import dev.memport.internal.os.Words;
import java.lang.invoke.VarHandle;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/** The blocks and slabs of a ledger: what they describe, and how their owner starts their lives. */
public final class Records {
    /** The largest block: 1 TiB less a byte. */
    public static final long MAX_BLOCK_SIZE = (1L << 40) - 1;

    private final LedgerFile ledger;
    private final long base;
    private final Holders holders;

    Records(LedgerFile ledger, Holders holders) {
        this.ledger = ledger;
        this.base = ledger.base;
        this.holders = holders;
    }

    /** Adds a record and returns the ref of its first life. Only the owner calls it. */
    public long newBlock() {
        return newRecord(State.BLOCK, 1);
    }

    public long newSlab() {
        return newRecord(State.SLAB, Layout.SLAB_LINES);
    }

    /** Starts a block's life with the owner as its holder, and returns that cell. */
    public long beginBlock(long block, long slab, long size) {
        long record = Ref.offset(block);
        long cell = holders.place(record, Cell.heldBy(Seats.OWNER, 0));
        Words.put(base + record + Layout.EXTENT, (Ref.offset(slab) / Layout.LINE) << 40 | size);
        Words.publish(base + record, State.BLOCK | State.LIVE | Ref.generation(block));
        return cell;
    }

    /** Starts a slab's life before its memory exists, so that a collector knows what a killed owner may have made. */
    public void beginSlab(long slab) {
        Words.store(base + Ref.offset(slab), State.SLAB | State.LIVE | Ref.generation(slab));
    }

    public void describe(long slab, SlabInfo info) {
        // A late reader of the last life who sees any of this must also see that life ended.
        VarHandle.releaseFence();
        info.write(base + Ref.offset(slab));
    }

    /** Tells whether a ref from outside this process names a block's record, in whichever life. */
    public boolean isBlock(long ref) {
        return ledger.hasLines(Ref.offset(ref), 1) && State.kind(state(ref)) == State.BLOCK;
    }

    public boolean isSlab(long ref) {
        return ledger.hasLines(Ref.offset(ref), Layout.SLAB_LINES) && State.kind(state(ref)) == State.SLAB;
    }

    public boolean isAlive(long ref) {
        return State.isLifeOf(state(ref), ref);
    }

    /** Tells whether a life has ended or been {@link #withdraw}n. */
    public boolean isWithdrawn(long ref) {
        long state = state(ref);
        return !State.isLifeOf(state, ref) || (state & State.WITHDRAWN) != 0;
    }

    /** On a block, fails later maps and imports that carry no reference. On a slab, asks importers to unmap it. */
    public void withdraw(long ref) {
        long state;
        do {
            state = state(ref);
        } while (State.isLifeOf(state, ref) && !Words.swap(base + Ref.offset(ref), state, state | State.WITHDRAWN));
    }

    /** Returns null if the slab's life has ended. */
    public @Nullable SlabInfo info(long slab) {
        SlabInfo info = SlabInfo.read(base + Ref.offset(slab));
        VarHandle.acquireFence();
        if (!isAlive(slab)) {
            return null;
        }
        if (info.size() < 0) {
            throw ledger.damaged("a slab has " + info.size() + " bytes");
        }
        return info;
    }

    /** Returns the present life of a block's slab, or 0 if the block names none. */
    public long slabOf(long block) {
        long slab = Ref.of((extent(block) >>> 40) * Layout.LINE, 0);
        return isSlab(slab) ? slab | State.generation(state(slab)) : 0;
    }

    /** Tells whether a block lies in a slab. */
    public boolean liesIn(long block, long slab) {
        return (extent(block) >>> 40) * Layout.LINE == Ref.offset(slab);
    }

    public long sizeOf(long block) {
        return extent(block) & MAX_BLOCK_SIZE;
    }

    /** Visits the refs of all living blocks and slabs. While the owner lives, that is no snapshot. */
    public void forEachAlive(LongConsumer blocks, LongConsumer slabs) {
        for (long line = Layout.LINES, end = ledger.end(); line < end; ) {
            long state = Words.load(base + line);
            long ref = Ref.of(line, State.generation(state));
            boolean isSlab = isSlab(ref);
            if (State.phase(state) != State.FREE && (isSlab || State.kind(state) == State.BLOCK)) {
                (isSlab ? slabs : blocks).accept(ref);
            }
            line += (long) (isSlab ? Layout.SLAB_LINES : 1) * Layout.LINE;
        }
    }

    public boolean outlivesOwner(long slab) {
        return (Words.load(base + Ref.offset(slab) + SlabInfo.FLAGS) & SlabInfo.OUTLIVES_OWNER) != 0;
    }

    /** Ends a life whoever holds it: for what a dead owner took along, and for its unused slabs. */
    void end(long ref) {
        long state;
        do {
            state = state(ref);
        } while (State.isLifeOf(state, ref) && !Words.swap(base + Ref.offset(ref), state, State.freed(state)));
    }

    private long newRecord(long kind, int lines) {
        long record = ledger.addLines(lines);
        Words.store(base + record, kind | 1);
        return Ref.of(record, 1);
    }

    private long extent(long block) {
        return Words.load(base + Ref.offset(block) + Layout.EXTENT);
    }

    private long state(long ref) {
        return Words.load(base + Ref.offset(ref));
    }
}
