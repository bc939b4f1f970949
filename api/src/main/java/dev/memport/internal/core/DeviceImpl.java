package dev.memport.internal.core;

import dev.memport.Access;
import dev.memport.Handle;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.internal.handle.Types;
import dev.memport.internal.pool.PoolBuilder;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.RegionImpl;
import dev.memport.spi.Driver;
import java.util.Objects;

/** The half of a device that makes regions. */
final class DeviceImpl extends DriverDevice {
    private final MemportImpl memport;

    DeviceImpl(MemportImpl memport, String provider, int ordinal, Driver driver) {
        super(provider, ordinal, driver, memport.regions);
        this.memport = memport;
    }

    @Override
    public Region allocate(long size) {
        return size == 0
                ? RegionImpl.empty(this, null, false, 0)
                : memport.exports.allocate(this, size, null, Access.sameUser());
    }

    @Override
    public Region allocate(TensorType type) {
        return allocate(type, Access.sameUser());
    }

    @Override
    public Region allocate(TensorType type, Access access) {
        return memport.exports.allocate(this, Types.sizeOf(type), type, access);
    }

    @Override
    public Region copyOf(Region source) {
        Region copy =
                memport.exports.allocate(this, source.size(), RegionImpl.of(source).declaredType, Access.sameUser());
        try {
            copy.copyFrom(source);
            return copy;
        } catch (RuntimeException e) {
            copy.close();
            throw e;
        }
    }

    @Override
    public Pool.Builder poolBuilder(long limitBytes) {
        return new PoolBuilder(memport.pools, this, limitBytes);
    }

    @Override
    public Region adopt(long address, long size, Access access, Runnable onReleased) {
        return memport.exports.adopt(this, address, size, access, Objects.requireNonNull(onReleased, "onReleased"));
    }

    @Override
    public Region importRegion(Handle handle) {
        return memport.importOn(handle, this);
    }
}
