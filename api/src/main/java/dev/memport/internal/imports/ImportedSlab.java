package dev.memport.internal.imports;

import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Pause;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.Mapping;
import dev.memport.spi.Memory;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A cached mapping of another exporter's slab. Each hold, and each import in progress, is one use of it. */
public final class ImportedSlab extends Mapping implements Hold.Keeper {
    private static final long EVICTED = -1;
    private static final long USE = 1;
    /** A collector's brief look counts apart from the uses, so that {@link #giveWay} can wait it out. */
    private static final long LOOK = 1L << 32;

    final Attachment attachment;
    final SlabKey key;

    private final ImportCache cache;
    private final long markCell;
    private final boolean isOwnMemory;
    private final AtomicLong uses = new AtomicLong(USE);
    private volatile int idleTicks;

    ImportedSlab(
            ImportCache cache,
            Attachment attachment,
            SlabKey key,
            SlabInfo info,
            DriverDevice device,
            Memory memory,
            long markCell) {
        super(attachment.ledger, attachment.holder, key.slab(), info, device, memory, info.has(SlabInfo.READ_ONLY));
        this.cache = cache;
        this.attachment = attachment;
        this.key = key;
        this.markCell = markCell;
        isOwnMemory = attachment.ownedByThisProcess;
    }

    /** Starts a use if this is that slab and is still mapped. */
    public boolean tryUse(long ledgerId, long slabRef) {
        return slab == slabRef && ledger.id == ledgerId && tryUse();
    }

    /** Ends a use that gave no hold. */
    public void endUse() {
        uses.decrementAndGet();
    }

    /** Tells whether a range that came from outside this process lies in this slab. */
    public boolean covers(long offset, long size) {
        return offset >= 0 && size >= 0 && size <= memory.size() - offset;
    }

    /** Adds a reference to a block, and turns the caller's use into its hold. Returns null if it is stale. */
    public @Nullable Hold acquire(long block) {
        long value = Cell.heldBy(holder, 0);
        long cell = ledger.records.isBlock(block) ? ledger.holders.add(block, value) : 0;
        if (cell == 0) {
            return null;
        }
        if (ledger.records.isWithdrawn(block) || !ledger.records.liesIn(block, slab)) {
            ledger.holders.clear(cell, value);
            return null;
        }
        return new Hold(this, this, block, cell, false);
    }

    /** Takes over the reference in a cell, and turns the caller's use into its hold. Returns null if it has gone. */
    public @Nullable Hold claim(long block, long cell, long expected) {
        long value = Cell.heldBy(holder, 0);
        if (expected == 0 || !ledger.holders.isCell(cell) || !ledger.holders.move(cell, expected, value)) {
            return null;
        }
        // Checked after the swap, which has fetched the line for writing; a read first would fetch it twice.
        if (!ledger.records.isBlock(block) || !ledger.records.isAlive(block) || !ledger.records.liesIn(block, slab)) {
            ledger.holders.clear(cell, value);
            return null;
        }
        return new Hold(this, this, block, cell, true);
    }

    @Override
    public void released(boolean freed) {
        boolean finished = freed && info.has(SlabInfo.DEDICATED);
        try {
            if (finished) {
                ledger.retire(slab);
            }
        } finally {
            endUse();
        }
        if (finished) {
            announceRetirement();
            tryEvict();
        }
    }

    @Override
    protected void await(byte[] token) {
        if (isOwnMemory) {
            awaitHomeDevice();
        } else {
            super.await(token);
        }
    }

    @Override
    protected void awaitOn(byte[] token, long stream) {
        if (isOwnMemory) {
            awaitHomeDevice();
        } else {
            super.awaitOn(token, stream);
        }
    }

    @Override
    protected void unpinned() {
        if (dropIfRetired()) {
            device.regions.afterRelease();
        }
    }

    boolean tryUse() {
        if (!tryCount(USE)) {
            return false;
        }
        if (idleTicks != 0) {
            idleTicks = 0;
        }
        return true;
    }

    /** Returns how many times in a row this has been called with no use between. */
    @SuppressWarnings("NonAtomicVolatileUpdate") // A lost update only changes when an idle mapping goes.
    int age() {
        return ++idleTicks;
    }

    boolean isOrphan() {
        if (!tryCount(LOOK)) {
            return false;
        }
        try {
            return attachment.isOrphan();
        } finally {
            uses.addAndGet(-LOOK);
        }
    }

    /** Unmaps the slab if it has retired and is idle, and tells whether it has retired. */
    boolean dropIfRetired() {
        if (!tryCount(LOOK)) {
            return true;
        }
        boolean retired = ledger.records.isWithdrawn(slab) || device.regions.isClosed();
        uses.addAndGet(-LOOK);
        if (retired) {
            announceRetirement();
            tryEvict();
        }
        return retired;
    }

    void tryEvict() {
        if (!hasPins() && uses.compareAndSet(0, EVICTED)) {
            // A pin is only taken during a use, so this second look is final.
            if (hasPins()) {
                uses.set(0);
            } else {
                cache.evicted(this);
            }
        }
    }

    /** Returns once the slab has left the cache, or at once if a region or a pin needs it. */
    void giveWay() {
        tryEvict();
        for (long seen = uses.get();
                cache.holds(this) && !hasPins() && (seen == EVICTED || seen % LOOK == 0);
                seen = uses.get()) {
            Pause.keepingInterrupt(1000);
            tryEvict();
        }
    }

    /**
     * Closes the driver's mapping, and only then clears the mark that keeps the owner from freeing. Returns false if the
     * mark has to stay.
     */
    boolean unmap() {
        boolean closed = tryClose(memory, device);
        if (closed && markCell != 0) {
            ledger.holders.clear(markCell, Cell.heldBy(holder, 0));
        }
        return closed || markCell == 0;
    }

    // A driver cannot open its own process's event, and waiting for the device that recorded it covers it.
    private void awaitHomeDevice() {
        cache.devices.find(info.provider(), info.device()).driver.synchronize();
    }

    private boolean tryCount(long amount) {
        for (long seen = uses.get(); seen != EVICTED; seen = uses.get()) {
            if (uses.compareAndSet(seen, seen + amount)) {
                return true;
            }
        }
        return false;
    }
}
