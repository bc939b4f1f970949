package dev.memport.internal.exports;

import dev.memport.internal.ledger.Seats;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Events;
import dev.memport.internal.os.Log;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Mapping;
import dev.memport.spi.Memory;

/** A slab that this process exports. It is in use, then retired, then, once no importer maps device memory, freed. */
public final class OwnedSlab extends Mapping {
    private static final String ON_FREED = "An adopted region's onReleased";

    public final Exporter exporter;
    /** Where memport's own bytes begin. */
    public final long start;

    private final Object memoryLock = new Object();
    private boolean memoryClosed;
    private boolean givenBack;
    private boolean freed;
    private Runnable onFreed = () -> {};

    OwnedSlab(Exporter exporter, long slab, SlabInfo info, DriverDevice device, Memory memory) {
        super(
                exporter.ledger,
                Seats.OWNER,
                slab,
                info,
                device,
                memory,
                info.has(SlabInfo.FOREIGN) && info.has(SlabInfo.READ_ONLY));
        this.exporter = exporter;
        start = memory.start();
    }

    /** Sets what runs once the memory has gone back, which a racing {@code Memport.close()} may have brought about. */
    public void whenFreed(Runnable action) {
        synchronized (memoryLock) {
            onFreed = action;
            if (!freed) {
                return;
            }
        }
        runCallback(action, ON_FREED);
    }

    /** Ends its use. None of its blocks may be alive. */
    public void retire() {
        ledger.retire(slab);
        announceRetirement();
        if (!tryFree()) {
            exporter.awaitImporters(this);
        }
    }

    /** Leaves host memory to those who still hold its blocks; the last of them removes it. */
    public void abandon() {
        closeMemory();
        exporter.forget(this, false);
    }

    /** Frees a retired slab unless somebody has device memory mapped. One thread calls it at a time. */
    boolean tryFree() {
        if ((!device.outlivesExporter && hasPins()) || !exporter.reclaim(slab)) {
            return false;
        }
        long began = System.nanoTime();
        closeMemory();
        Events.slabFreed(device.name(), size() - start, began);
        Runnable action;
        synchronized (memoryLock) {
            // The memory's owner would free it under a key or work that the driver still has.
            freed = givenBack;
            action = freed ? onFreed : () -> {};
        }
        runCallback(action, ON_FREED);
        exporter.forget(this, true);
        return true;
    }

    boolean trust(long peerId) {
        synchronized (memoryLock) {
            try {
                if (memoryClosed || !info.has(SlabInfo.NEEDS_GRANT)) {
                    return false;
                }
                memory.trust(peerId);
                return true;
            } catch (RuntimeException e) {
                Log.warn("Could not trust peer " + peerId + " with memory on " + device, e);
                return false;
            }
        }
    }

    void closeMemory() {
        synchronized (memoryLock) {
            if (!memoryClosed) {
                memoryClosed = true;
                givenBack = tryClose(memory, device);
            }
        }
    }

    @Override
    protected void unpinned() {
        exporter.collectSome();
        device.regions.afterRelease();
    }
}
