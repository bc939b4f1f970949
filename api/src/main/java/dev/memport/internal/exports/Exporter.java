package dev.memport.internal.exports;

import dev.memport.MemportException;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.Ref;
import dev.memport.internal.ledger.Seats;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Log;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.OpenRegions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * The owner of one ledger: its spare records, its slabs, and its limbo of blocks that others still hold.
 *
 * <p>Locks are taken in this order: {@code collecting}, a pool's, this object's. The ledger stays open while any slab
 * exists or is being made, which is what lets blocks and slabs use it with no lock.
 */
public final class Exporter {
    private static final int CHECKED_ON_CLOSE = 8;

    public final Ledger ledger;

    private final ReentrantLock collecting = new ReentrantLock();
    private final ArrayDeque<Long> spareBlocks = new ArrayDeque<>();
    private final ArrayDeque<Long> spareSlabs = new ArrayDeque<>();
    private final Map<Long, OwnedSlab> slabs = new HashMap<>();
    private final ArrayDeque<Block> limbo = new ArrayDeque<>();
    private final ArrayDeque<OwnedSlab> retired = new ArrayDeque<>();
    private final AtomicBoolean damageReported = new AtomicBoolean();
    private @Nullable GrantThread grantThread;
    private int slabsBeingMade;
    private long allocatedBytes;
    private boolean closing;
    private boolean left;

    Exporter(Ledger ledger) {
        this.ledger = ledger;
    }

    /** Returns the ref of a block record's next life. */
    public synchronized long takeBlockRecord() {
        Long spare = spareBlocks.pollLast();
        return spare == null ? ledger.records.newBlock() : spare;
    }

    /** Takes back the record of a block that is free. */
    public synchronized void recycle(Block block) {
        if (block.nextLife() != 0) {
            spareBlocks.addLast(block.nextLife());
        }
    }

    public synchronized void putInLimbo(Block block) {
        limbo.addLast(block);
        ledger.holders.noteActivity();
    }

    /** Ends a life that nobody holds. One whose record is damaged counts as held, so that no caller stops halfway. */
    boolean reclaim(long ref) {
        try {
            return ledger.holders.reclaim(ref);
        } catch (MemportException damaged) {
            if (!damageReported.getAndSet(true)) {
                Log.warn("Some memory cannot be freed", damaged);
            }
            return false;
        }
    }

    /** Frees all that nobody holds. */
    void collect() {
        collecting.lock();
        try {
            if (!left) {
                check(ledger.needsScan() ? Integer.MAX_VALUE : 0);
            }
        } finally {
            collecting.unlock();
        }
    }

    /** Collects a little, in bounded time and without waiting for another thread. */
    void collectSome() {
        if (!collecting.isHeldByCurrentThread() && collecting.tryLock()) {
            try {
                check(CHECKED_ON_CLOSE);
            } finally {
                collecting.unlock();
            }
        }
    }

    /** Makes no more slabs, and tells the holders of pins to let go. */
    void startClosing() {
        List<OwnedSlab> all;
        synchronized (this) {
            closing = true;
            all = List.copyOf(slabs.values());
        }
        for (OwnedSlab slab : all) {
            slab.announceRetirement();
        }
    }

    /** Gives up the ledger if this process holds nothing in it and nobody holds its device memory. */
    boolean tryLeave() {
        if (collecting.isHeldByCurrentThread()) {
            return false;
        }
        collecting.lock();
        try {
            if (!left) {
                ledger.seats.strikeOutDead();
                check(Integer.MAX_VALUE);
                left = isUnused();
                if (left) {
                    leave();
                }
            }
            return left;
        } finally {
            collecting.unlock();
        }
    }

    synchronized boolean waitsForOthers() {
        return !limbo.isEmpty() || !retired.isEmpty();
    }

    synchronized boolean hasDeviceMemory() {
        return slabs.values().stream().anyMatch(slab -> !slab.device.outlivesExporter);
    }

    /** Returns who holds the device memory that keeps this from leaving. */
    synchronized Set<String> holdersOfDeviceMemory() {
        List<Long> refs = new ArrayList<>();
        limbo.stream().filter(block -> !block.slab.device.outlivesExporter).forEach(block -> refs.add(block.ref()));
        retired.forEach(slab -> refs.add(slab.slab));
        Set<String> names = new TreeSet<>();
        refs.forEach(ref -> ledger.holders.of(ref).forEach(cell -> names.add(ledger.describe(cell))));
        if (retired.stream().anyMatch(OwnedSlab::hasPins)) {
            names.add("a slab's pin");
        }
        return names;
    }

    synchronized void addTo(Usage usage) {
        usage.allocatedBytes += allocatedBytes;
        limbo.forEach(usage::countIfHeld);
    }

    /** Starts a slab's life. The caller follows with {@link #slabMade} or {@link #slabFailed}. */
    synchronized long beginSlab() {
        if (closing) {
            throw OpenRegions.closedFailure();
        }
        Long spare = spareSlabs.pollLast();
        long slab = spare == null ? ledger.records.newSlab() : spare;
        ledger.records.beginSlab(slab);
        slabsBeingMade++;
        return slab;
    }

    synchronized void slabMade(OwnedSlab slab) {
        if (slab.info.has(SlabInfo.NEEDS_GRANT) && grantThread == null) {
            GrantThread thread = new GrantThread(ledger.grants, this::grant);
            thread.start();
            grantThread = thread;
        }
        ledger.records.describe(slab.slab, slab.info);
        slabs.put(slab.slab, slab);
        slabsBeingMade--;
        allocatedBytes += countedBytes(slab);
    }

    synchronized void slabFailed(long slab) {
        ledger.retire(slab);
        if (reclaim(slab)) {
            recycleSlab(slab);
        }
        slabsBeingMade--;
    }

    synchronized void awaitImporters(OwnedSlab slab) {
        retired.addLast(slab);
    }

    synchronized void forget(OwnedSlab slab, boolean freed) {
        slabs.remove(slab.slab);
        allocatedBytes -= countedBytes(slab);
        if (freed) {
            recycleSlab(slab.slab);
        }
    }

    private void check(int mostBlocks) {
        for (int count = Math.min(mostBlocks, sizeOf(limbo)); count > 0; count--) {
            Block block = take(limbo);
            if (block == null) {
                break;
            }
            boolean freed = block.tryFree();
            if (freed || (isClosing() && block.slab.device.outlivesExporter)) {
                block.returned(freed);
            } else {
                putBack(limbo, block);
            }
        }
        int mostSlabs = mostBlocks == CHECKED_ON_CLOSE ? CHECKED_ON_CLOSE : Integer.MAX_VALUE;
        for (int count = Math.min(mostSlabs, sizeOf(retired)); count > 0; count--) {
            OwnedSlab slab = take(retired);
            if (slab == null || slab.tryFree()) {
                continue;
            }
            // Nobody marks such a slab, so only damage holds it, and for ever.
            if (slab.device.outlivesExporter) {
                slab.abandon();
            } else {
                putBack(retired, slab);
            }
        }
    }

    private boolean grant(long slab, long peerId) {
        OwnedSlab owned;
        synchronized (this) {
            owned = slabs.get(slab);
        }
        return owned != null && owned.trust(peerId);
    }

    private void leave() {
        GrantThread thread;
        synchronized (this) {
            thread = grantThread;
        }
        if (thread != null) {
            thread.stop();
        }
        try {
            ledger.seats.leave(Seats.OWNER);
            Mapping.runCallback(ledger::collectForAbsentOwner, "Collecting in this process's ledger");
        } finally {
            ledger.close();
        }
    }

    private void recycleSlab(long slab) {
        if (Ref.next(slab) != 0) {
            spareSlabs.addLast(Ref.next(slab));
        }
    }

    private static long countedBytes(OwnedSlab slab) {
        return slab.info.has(SlabInfo.FOREIGN) ? 0 : slab.info.size() - slab.start;
    }

    private synchronized boolean isUnused() {
        return closing && slabs.isEmpty() && slabsBeingMade == 0;
    }

    private synchronized boolean isClosing() {
        return closing;
    }

    private synchronized int sizeOf(ArrayDeque<?> queue) {
        return queue.size();
    }

    private synchronized <T> @Nullable T take(ArrayDeque<T> queue) {
        return queue.pollFirst();
    }

    private synchronized <T> void putBack(ArrayDeque<T> queue, T item) {
        queue.addLast(item);
    }
}
