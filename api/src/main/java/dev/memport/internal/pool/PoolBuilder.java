package dev.memport.internal.pool;

import dev.memport.Access;
import dev.memport.Pool;
import dev.memport.internal.exports.Exports;
import dev.memport.internal.os.Clock;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.OpenRegions;
import java.time.Duration;
import java.util.Objects;

/** The one implementation of {@link Pool.Builder}. */
public final class PoolBuilder implements Pool.Builder {
    private final Pools pools;
    private final DriverDevice device;
    private final long limitBytes;
    private Access access = Access.sameUser();
    private long slabBytes = 16 << 20;
    private long idleNanos = 10_000_000_000L;

    public PoolBuilder(Pools pools, DriverDevice device, long limitBytes) {
        this.pools = pools;
        this.device = device;
        this.limitBytes = positive(limitBytes, "limit");
    }

    @Override
    public Pool.Builder access(Access access) {
        this.access = Objects.requireNonNull(access, "access");
        return this;
    }

    @Override
    public Pool.Builder slabBytes(long bytes) {
        slabBytes = positive(bytes, "slab size");
        return this;
    }

    @Override
    public Pool.Builder idleTimeout(Duration timeout) {
        idleNanos = Clock.nanos(timeout, "pool's idle timeout");
        return this;
    }

    @Override
    public Pool open() {
        Exports.check(device, access);
        PoolImpl pool = new PoolImpl(pools, device, access, limitBytes, slabBytes, idleNanos);
        pools.add(pool);
        // Checked after adding, so that a racing Memport.close() either sees the pool or is seen.
        if (device.regions.isClosed()) {
            pool.close();
            throw OpenRegions.closedFailure();
        }
        return pool;
    }

    private static long positive(long bytes, String what) {
        if (bytes <= 0) {
            throw new IllegalArgumentException("A pool's " + what + " cannot be " + bytes + " bytes; give one or more");
        }
        return bytes;
    }
}
