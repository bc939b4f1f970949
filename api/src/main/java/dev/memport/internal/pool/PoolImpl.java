package dev.memport.internal.pool;

import dev.memport.Access;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.internal.exports.Exports;
import dev.memport.internal.exports.OwnedSlab;
import dev.memport.internal.exports.Usage;
import dev.memport.internal.handle.Types;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Events;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.RegionImpl;
import dev.memport.internal.region.Stripes;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A pool. Unless {@link Rotation} has a use for spare room, an allocation tries, in turn: its thread's {@link
 * BlockCache}, the {@link FreeSpace}, collecting, and a new slab. Locks are taken in this order: {@code resizing}, this
 * object's, a cache's.
 */
public final class PoolImpl implements Pool {
    private static final long FIRST_PAUSE_NANOS = 20_000;
    private static final long LONGEST_PAUSE_NANOS = 5_000_000;

    private final Pools pools;
    private final Exports exports;
    private final DriverDevice device;
    private final Access access;
    private final long limit;
    private final long slabBytes;
    private final long idleNanos;
    private final long alignment;
    // Two for each stripe, so that small blocks never queue behind resting ones.
    private final BlockCache[] caches = new BlockCache[2 * Stripes.COUNT];
    private final FreeSpace space = new FreeSpace();
    private final AtomicLong reserved = new AtomicLong();
    // Held while a slab is made or given back, which may take long; the collector and close never wait for it. A slab
    // on its way out counts against the limit, so an allocation that did not wait for it would find an empty pool full.
    private final ReentrantLock resizing = new ReentrantLock();
    private volatile boolean closed;

    PoolImpl(Pools pools, DriverDevice device, Access access, long limit, long slabBytes, long idleNanos) {
        this.pools = pools;
        this.exports = pools.exports;
        this.device = device;
        this.access = access;
        this.limit = roundUp(Math.min(limit, 1L << 62), device.granularity);
        this.slabBytes = Math.min(slabBytes, this.limit);
        this.idleNanos = idleNanos;
        alignment = device.hostReadable ? 64 : 256;
        for (int i = 0; i < caches.length; i++) {
            caches[i] = new BlockCache(i % 2 == 1 && device.hostReadable ? Rotation.MOST_BYTES : 0);
        }
    }

    @Override
    public DriverDevice device() {
        return device;
    }

    @Override
    public long limitBytes() {
        return limit;
    }

    @Override
    public long reservedBytes() {
        return reserved.get();
    }

    @Override
    public Region allocate(long size) {
        return orFull(tryAllocate(size, null), size);
    }

    @Override
    public Region allocate(TensorType type) {
        return orFull(tryAllocate(Types.sizeOf(type), type), type.byteSize());
    }

    @Override
    public Region allocate(long size, Duration timeout) throws InterruptedException {
        return await(size, null, timeout);
    }

    @Override
    public Region allocate(TensorType type, Duration timeout) throws InterruptedException {
        return await(Types.sizeOf(type), type, timeout);
    }

    @Override
    public void trim() {
        requireOpen();
        resizing.lock();
        try {
            collect();
            retireIdle(0);
        } finally {
            resizing.unlock();
        }
    }

    @Override
    public void close() {
        closed = true;
        drainCaches();
        retireIdle(0);
        pools.forget(this);
    }

    /** Moves cached blocks to the free space, or to limbo if they are still held. */
    synchronized void drainCaches() {
        for (BlockCache cache : caches) {
            for (PoolBlock block : cache.drain(closed)) {
                sort(block);
            }
        }
    }

    /** Gives back the slabs whose idle timeout has passed, or every idle one, unless another thread is resizing. */
    void tryRetireIdle(boolean all) {
        if (resizing.tryLock()) {
            try {
                retireIdle(all ? 0 : idleNanos);
            } finally {
                resizing.unlock();
            }
        }
    }

    private void retireIdle(long nanos) {
        List<FreeSpace.PoolSlab> idle;
        synchronized (this) {
            idle = space.takeIdle(nanos);
        }
        for (FreeSpace.PoolSlab slab : idle) {
            if (slab.leftToOthers) {
                slab.owned.abandon();
            } else {
                slab.owned.retire();
            }
        }
    }

    /** Takes a closed block that no cache wants. */
    void settle(PoolBlock block) {
        synchronized (this) {
            sort(block);
        }
        retireIfClosed();
    }

    void takeBack(PoolBlock block, boolean freed) {
        synchronized (this) {
            give(block, freed);
        }
        retireIfClosed();
    }

    void addTo(Usage usage) {
        for (BlockCache cache : caches) {
            cache.addTo(usage);
        }
    }

    private @Nullable Region tryAllocate(long size, @Nullable TensorType type) {
        requireOpen();
        if (size == 0) {
            return RegionImpl.empty(device, type, false, 0);
        }
        requireAllowed(size);
        long capacity = roundUp(size, alignment);
        BlockCache cache = caches[2 * Stripes.current() + (capacity < Rotation.LEAST_BLOCK_BYTES ? 0 : 1)];
        PoolBlock block = cache.rotation.wantsAnother(capacity) ? carveSpare(cache, capacity) : null;
        if (block == null) {
            block = cache.take(capacity);
        }
        if (block != null && (block.capacity != capacity || block.nextLife() == 0)) {
            takeBack(block, true);
            block = null;
        }
        if (block == null) {
            block = carve(cache, capacity);
        }
        if (block == null) {
            // Before collecting, which makes system calls.
            drainCaches();
            block = carve(cache, capacity);
        }
        if (block == null) {
            block = collectOrGrow(cache, capacity);
        }
        return block == null ? null : block.begin(size, type);
    }

    private synchronized @Nullable PoolBlock carveSpare(BlockCache home, long capacity) {
        // Resting blocks spread the live ones out, which only a pool that can still grow can afford.
        if (limit - reserved.get() >= slabBytes && space.hasSpare(capacity)) {
            try {
                return carve(home, capacity);
            } catch (OutOfSharedMemoryException ledgerCannotGrow) {
                // A cached block has its record already.
            }
        }
        home.rotation.stop();
        return null;
    }

    private synchronized @Nullable PoolBlock carve(BlockCache home, long capacity) {
        requireOpen();
        FreeSpace.Range range = space.take(capacity);
        if (range == null) {
            return null;
        }
        try {
            return new PoolBlock(this, home, range, range.slab().owned.exporter.takeBlockRecord());
        } catch (RuntimeException e) {
            space.give(range);
            throw e;
        }
    }

    private @Nullable PoolBlock collectOrGrow(BlockCache home, long capacity) {
        resizing.lock();
        try {
            collect();
            PoolBlock block = carve(home, capacity);
            if (block != null) {
                return block;
            }
            long least = roundUp(capacity, device.granularity);
            if (least > limit - reserved.get()) {
                // Idle slabs that are too small give way to one that fits.
                retireIdle(0);
            }
            long room = limit - reserved.get();
            if (least > room) {
                return null;
            }
            // A whole number of such regions, so that equal ones can fill the pool to its limit.
            long wanted = roundUp(Math.max(Math.min(slabBytes, room) / capacity, 1) * capacity, device.granularity);
            return grow(home, capacity, least, wanted);
        } finally {
            resizing.unlock();
        }
    }

    private @Nullable PoolBlock grow(BlockCache home, long capacity, long least, long wanted) {
        OwnedSlab slab;
        try {
            slab = exports.allocateSlab(device, wanted, access, true);
        } catch (OutOfSharedMemoryException full) {
            if (wanted == least) {
                throw full;
            }
            return grow(home, capacity, least, Math.max(least, roundUp(wanted / 4, device.granularity)));
        }
        reserved.addAndGet(wanted);
        slab.whenFreed(() -> reserved.addAndGet(-wanted));
        try {
            synchronized (this) {
                space.add(slab, wanted);
                return carve(home, capacity);
            }
        } finally {
            retireIfClosed();
        }
    }

    // Holders in other processes cannot wake a waiter without a system call on their warm path, so this polls.
    private Region await(long size, @Nullable TensorType type, Duration timeout) throws InterruptedException {
        long nanos = Clock.nanos(timeout, "allocation's timeout");
        requireAllowed(size);
        long start = 0;
        long pause = 0;
        try {
            while (true) {
                OutOfSharedMemoryException deviceFull = null;
                try {
                    Region region = tryAllocate(size, type);
                    if (region != null) {
                        return region;
                    }
                } catch (OutOfSharedMemoryException e) {
                    deviceFull = e;
                }
                start = pause == 0 ? System.nanoTime() : start;
                pause = Math.clamp(pause * 2, FIRST_PAUSE_NANOS, LONGEST_PAUSE_NANOS);
                long left = nanos - (System.nanoTime() - start);
                if (left <= 0) {
                    throw deviceFull != null ? deviceFull : full(size, " after " + timeout.toMillis() + " ms");
                }
                LockSupport.parkNanos(this, Math.min(pause, left));
                if (Thread.interrupted()) {
                    throw new InterruptedException("Interrupted while waiting for room in the pool on " + device);
                }
            }
        } finally {
            if (pause != 0) {
                Events.poolWaited(device.name(), size, start);
            }
        }
    }

    private void collect() {
        drainCaches();
        pools.collectLedgers.run();
    }

    private void sort(PoolBlock block) {
        if (block.tryFree()) {
            give(block, true);
        } else {
            block.slab.exporter.putInLimbo(block);
        }
    }

    private void give(PoolBlock block, boolean freed) {
        if (freed) {
            block.slab.exporter.recycle(block);
        } else {
            block.range.slab().leftToOthers = true;
        }
        space.give(block.range);
    }

    private void retireIfClosed() {
        if (closed) {
            retireIdle(0);
        }
    }

    private Region orFull(@Nullable Region region, long size) {
        if (region == null) {
            throw full(size, "");
        }
        return region;
    }

    private synchronized OutOfSharedMemoryException full(long size, String when) {
        return new OutOfSharedMemoryException("The pool on " + device + " is full" + when + ": " + size
                + " bytes needed, " + Math.max(space.largest(), limit - reserved.get())
                + " free in one piece, of a limit of "
                + limit + ". Close regions, wait with a timeout, or raise the limit.");
    }

    private void requireAllowed(long size) {
        Exports.requireSize(size);
        if (size > limit) {
            throw new OutOfSharedMemoryException(size + " bytes needed, but the pool on " + device + " has a limit of "
                    + limit + ". Open a pool with a higher limit.");
        }
    }

    private void requireOpen() {
        if (closed) {
            throw new IllegalStateException("The pool on " + device + " is closed. Keep it and its Memport open.");
        }
    }

    private static long roundUp(long size, long powerOfTwo) {
        return (size + powerOfTwo - 1) & -powerOfTwo;
    }
}
