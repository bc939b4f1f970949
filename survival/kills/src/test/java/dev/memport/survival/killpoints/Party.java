package dev.memport.survival.killpoints;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Stamp;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** The victim or the survivor of one kill point. */
final class Party implements AutoCloseable {
    private static final int SIZE = 1 << 16;
    private static final int POOL_REGIONS = 4;

    final Memport memport;
    /** What it holds, in the order in which it got them. */
    final List<Region> regions = new ArrayList<>();

    Sender sender;
    Receiver receiver;
    private final Pool pool;

    Party(String namespace, String device) {
        // What a victim gave to nobody must expire soon; a transfer that a case needs sets its own time.
        memport = Memport.builder()
                .namespace(namespace)
                .device(device)
                .transferTimeout(Duration.ofMillis(1))
                .open();
        pool = memport.device().pool(POOL_REGIONS * SIZE);
    }

    Region allocate(Origin origin, long stamp) {
        return hold(Stamp.write(
                origin == Origin.POOLED ? pool.allocate(SIZE) : memport.device().allocate(SIZE), stamp));
    }

    Region hold(Region region) {
        regions.add(region);
        return region;
    }

    void holdUnlessStale(Handle handle) {
        try {
            hold(memport.importRegion(handle));
        } catch (StaleHandleException lostTheRace) {
            // The case checks who holds what.
        }
    }

    void holdAllQueued() {
        for (Region message = receiver.poll(); message != null; message = receiver.poll()) {
            hold(message);
        }
    }

    /** Reads every open region in full. */
    List<Long> stamps() {
        return regions.stream().filter(Region::isOpen).map(Stamp::read).toList();
    }

    /** Collects, and writes over all that its pool then thinks is free. */
    void overwriteFreeMemory() {
        memport.collect();
        List<Region> taken = new ArrayList<>();
        try {
            for (int i = 0; i < POOL_REGIONS; i++) {
                taken.add(Stamp.write(pool.allocate(SIZE), -1));
            }
        } catch (OutOfSharedMemoryException full) {
            // The rest is held.
        }
        taken.forEach(Region::close);
    }

    /** Lets go of everything, and tells whether all that it allocated has come back. */
    boolean hasAllBack() {
        regions.forEach(Region::close);
        pool.close();
        memport.collect();
        return memport.stats().allocatedBytes() == 0;
    }

    @Override
    public void close() {
        regions.forEach(Region::close);
        memport.close();
    }
}
