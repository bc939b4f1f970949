package dev.memport.internal.pool;

import dev.memport.internal.exports.Exports;
import dev.memport.internal.exports.Usage;
import dev.memport.internal.region.Mapping;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** The open pools of one {@link dev.memport.Memport}. */
public final class Pools {
    final Exports exports;
    final Runnable collectLedgers;

    private final Set<PoolImpl> open = ConcurrentHashMap.newKeySet();

    /** When a pool is full, {@code collectLedgers} drops this process's retired imports and frees its limbo. */
    public Pools(Exports exports, Runnable collectLedgers) {
        this.exports = exports;
        this.collectLedgers = collectLedgers;
    }

    public void drainCaches() {
        for (PoolImpl pool : open) {
            pool.drainCaches();
        }
    }

    /** Gives back the slabs that have been idle for their pool's timeout, or with {@code all}, every idle one. */
    public void retireIdle(boolean all) {
        for (PoolImpl pool : open) {
            pool.tryRetireIdle(all);
        }
    }

    public void closeAll() {
        for (PoolImpl pool : open) {
            Mapping.runCallback(pool::close, "Closing a pool");
        }
    }

    public void addTo(Usage usage) {
        for (PoolImpl pool : open) {
            pool.addTo(usage);
        }
    }

    void add(PoolImpl pool) {
        open.add(pool);
    }

    void forget(PoolImpl pool) {
        open.remove(pool);
    }
}
