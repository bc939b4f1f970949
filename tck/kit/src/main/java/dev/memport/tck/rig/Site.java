package dev.memport.tck.rig;

import dev.memport.Catalog;
import dev.memport.ChannelBuilder;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ConcurrentLinkedDeque;
import org.jspecify.annotations.Nullable;

/** One party to a claim: a {@link Memport}, opened on first use, and what must be closed when the claim ends. */
public class Site {
    /** The size of a region whose size does not matter. It is a multiple of no page size. */
    public static final int SIZE = 100_008;

    /** A slab size that every device's granularity divides. */
    public static final long SLAB = 2L << 20;

    /** A time that no claim waits out. */
    public static final Duration NEVER = Duration.ofHours(1);

    private final Memport.Builder settings;
    private final Deque<AutoCloseable> owned = new ConcurrentLinkedDeque<>();
    private final Warnings warnings = new Warnings();
    private @Nullable Memport memport;
    private @Nullable Pool pool;
    private @Nullable Catalog catalog;
    private boolean closed;

    Site(String namespace, String device) {
        settings = Memport.builder()
                .namespace(namespace)
                .device(device)
                .transferTimeout(NEVER)
                .grantTimeout(Await.PATIENCE)
                .closeTimeout(Await.PATIENCE);
    }

    /** Returns the settings, which count until the first use of {@link #memport()}. */
    public Memport.Builder settings() {
        return settings;
    }

    public synchronized Memport memport() {
        if (memport == null) {
            memport = settings.open();
        }
        return memport;
    }

    /** Returns the device under test. */
    public Device device() {
        return memport().device();
    }

    /** Has something closed when the claim ends, the newest first. */
    public <T extends AutoCloseable> T own(T resource) {
        owned.push(resource);
        return resource;
    }

    /** Returns the site's pool, which has room for one slab. */
    public synchronized Pool pool() {
        if (pool == null) {
            pool = own(device().poolBuilder(SLAB).idleTimeout(NEVER).open());
        }
        return pool;
    }

    /** Allocates {@link #SIZE} bytes with a {@link Stamp}. */
    public Region allocate(Origin origin, long stamp) {
        return Stamp.write(own(origin == Origin.POOLED ? pool().allocate(SIZE) : device().allocate(SIZE)), stamp);
    }

    /** Allocates a stamped region whose only reference is the transfer returned. */
    public Handle giveAway(Origin origin, long stamp) {
        try (Region region = allocate(origin, stamp)) {
            return region.transfer();
        }
    }

    public Region importRegion(Handle handle) {
        return own(memport().importRegion(handle));
    }

    /** Imports a handle, closes it again, and returns its {@link Stamp}. */
    public long readStamp(Handle handle) {
        try (Region region = memport().importRegion(handle)) {
            return Stamp.read(region);
        }
    }

    /** Starts choosing settings for the claim's channel. */
    public ChannelBuilder channel() {
        return memport().channel("frames");
    }

    public Sender sender() {
        return own(channel().openSender());
    }

    public Receiver receiver() {
        return own(channel().openReceiver());
    }

    /** Returns the namespace's catalog, which is destroyed when the claim ends. */
    public synchronized Catalog catalog() {
        if (catalog == null) {
            catalog = memport().catalog();
        }
        return catalog;
    }

    /** Allocates a stamped region whose only reference is its entry in the catalog, and returns an export of it. */
    public Handle publish(String name, Origin origin, long stamp) {
        try (Region region = allocate(origin, stamp)) {
            catalog().publish(name, region);
            return region.export();
        }
    }

    /** Gets an entry, releases it again, and returns its {@link Stamp}. */
    public long readEntry(String name) {
        try (Region region = catalog().get(name)) {
            return Stamp.read(region);
        }
    }

    /** Takes all the room that is left in the site's pool, and stamps it -1. */
    public List<Region> exhaustPool() {
        List<Region> regions = new ArrayList<>();
        try {
            while (regions.size() * (long) SIZE <= SLAB) {
                regions.add(allocate(Origin.POOLED, -1));
            }
        } catch (OutOfSharedMemoryException full) {
            return regions;
        }
        throw new AssertionError("A pool of " + SLAB + " bytes gave " + regions.size() + " regions of " + SIZE);
    }

    /** Collects, and then writes over all the memory that the site thinks is free. */
    public void overwriteFreeMemory() {
        memport().collect();
        allocate(Origin.PLAIN, -1).close();
        exhaustPool().forEach(Region::close);
    }

    /** Waits for a transfer to expire, which shows that so much time has passed and that collection went on. */
    public void outlastTransfer(Duration timeout) {
        Handle witness;
        try (Region region = device().allocate(1)) {
            witness = region.export();
            var _ = region.transfer(timeout);
        }
        awaitStale(witness);
    }

    /** Collects until nobody holds what a handle names. */
    public void awaitStale(Handle handle) {
        Await.until("the handle is stale", () -> {
            memport().collect();
            return !memport().isLive(handle);
        });
    }

    /** Closes the site's pool, and collects until all of its memory has gone back to the device. */
    public void awaitAllFreed() {
        if (pool != null) {
            pool.close();
        }
        Await.until("all memory is freed", () -> {
            memport().collect();

            return memport().stats().allocatedBytes() == 0;
        });
    }

    /** Returns the warnings logged in this process since the last call. Any that no claim takes fail it. */
    public List<String> takeWarnings() {
        return warnings.take();
    }

    /** Closes the {@link Memport} while the claim goes on. */
    public void closeMemport() {
        closed = true;
        if (memport != null) {
            memport.close();
        }
    }

    /** Closes all that the site owns. */
    void release() throws Exception {
        pool = null;
        for (AutoCloseable resource = owned.poll(); resource != null; resource = owned.poll()) {
            resource.close();
        }
    }

    /** Ends a claim that passed, and fails if the site leaked or warned. */
    void close() throws Exception {
        release();
        if (memport != null && !closed) {
            if (catalog != null) {
                catalog.destroy();
            }
            awaitAllFreed();
        }
        closeMemport();
        warnings.close();
        List<String> unexpected = takeWarnings();
        if (!unexpected.isEmpty()) {
            throw new AssertionError("memport logged warnings:\n" + String.join("", unexpected));
        }
    }

    /** Ends a claim that failed, without waiting for memory that may never come back. */
    void abandon() {
        warnings.close();
        Thread closer = Thread.ofPlatform().daemon().start(this::closeMemport);
        try {
            closer.join(Duration.ofSeconds(2));
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
