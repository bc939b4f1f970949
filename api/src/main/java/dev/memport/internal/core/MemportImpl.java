package dev.memport.internal.core;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Catalog;
import dev.memport.ChannelBuilder;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.Stats;
import dev.memport.UnavailableException;
import dev.memport.internal.catalog.CatalogBuilder;
import dev.memport.internal.catalog.Catalogs;
import dev.memport.internal.channel.ChannelBuilderImpl;
import dev.memport.internal.channel.Channels;
import dev.memport.internal.exports.Exports;
import dev.memport.internal.exports.Usage;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.imports.HandleImports;
import dev.memport.internal.imports.ImportCache;
import dev.memport.internal.os.Log;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Names;
import dev.memport.internal.pool.Pools;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.OpenRegions;
import dev.memport.internal.region.Opening;
import dev.memport.internal.region.RegionImpl;
import dev.memport.internal.sweep.HolderProbe;
import dev.memport.internal.sweep.Sweep;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** Wires the mechanisms together, and shuts them down in order. */
public final class MemportImpl implements Memport {
    private static final long CLOSE_POLL_NANOS = 5_000_000;

    final OpenRegions regions;
    final Exports exports;
    final Pools pools;

    private final String namespace;
    private final long namespaceKey;
    private final String defaultDevice;
    private final long closeNanos;
    private final Providers providers;
    private final ImportCache imports;
    private final Channels channels;
    private final Catalogs catalogs;
    private final Collector collector;
    private final AtomicBoolean closeStarted = new AtomicBoolean();
    // Keeps a close from returning while the collector still has a ledger in hand.
    private final ReentrantLock maintenance = new ReentrantLock();
    private volatile boolean windingDown;

    MemportImpl(MemportBuilder settings) {
        namespace = settings.namespace();
        namespaceKey = Names.keyOf(namespace);
        defaultDevice = settings.device();
        closeNanos = settings.closeNanos;
        regions = new OpenRegions(settings.transferMillis, settings.traceLeaks);
        providers = new Providers(this, settings.providers);
        imports = new ImportCache(providers, HolderProbe.INSTANCE, settings.grantNanos);
        exports = new Exports(namespace, HolderProbe.INSTANCE, this::makeRoom);
        pools = new Pools(exports, this::collectLedgers);
        channels = new Channels(namespaceKey, regions, imports);
        catalogs = new Catalogs(namespaceKey, regions, imports, HolderProbe.INSTANCE, this);
        collector = new Collector(this);
    }

    void start() {
        sweep();
        collector.start();
    }

    @Override
    public String namespace() {
        return namespace;
    }

    @Override
    public Device device() {
        return device(defaultDevice);
    }

    @Override
    public Device device(String name) {
        regions.requireOpen();
        return providers.byName(name);
    }

    @Override
    public List<Device> devices() {
        regions.requireOpen();
        return List.copyOf(providers.all());
    }

    @Override
    public Map<String, String> unavailableProviders() {
        regions.requireOpen();
        return Collections.unmodifiableMap(providers.unavailable());
    }

    @Override
    public Region importRegion(Handle handle) {
        return importOn(handle, null);
    }

    @Override
    public Region openSegment(String name) {
        regions.requireOpen();
        Names.encode(name.startsWith("/") ? name.substring(1) : name, "segment");
        DriverDevice host = providers.host();
        byte[] raw = (name.startsWith("/") ? name : "/" + name).getBytes(UTF_8);
        return exports.openForeign(host, new Opening(raw, 0, host.id(), false), 0, null);
    }

    @Override
    public boolean isLive(Handle handle) {
        HandleData data = local(handle);
        return switch (data.kind()) {
            case EMPTY -> true;
            case EXPORT, TRANSFER -> HandleImports.isLive(imports, data);
            case RAW -> {
                try (Region _ = importRegion(handle)) {
                    yield true;
                } catch (StaleHandleException gone) {
                    yield false;
                }
            }
        };
    }

    @Override
    public ChannelBuilder channel(String name) {
        regions.requireOpen();
        return new ChannelBuilderImpl(channels, name);
    }

    @Override
    public Catalog.Builder catalogBuilder(String name) {
        regions.requireOpen();
        return new CatalogBuilder(catalogs, name);
    }

    @Override
    public void collect() {
        regions.requireOpen();
        // First, since removing an expired channel is what lets its messages' memory go.
        Sweep.run(namespaceKey);
        collectHere();
    }

    @Override
    public Stats stats() {
        Usage usage = new Usage();
        exports.addTo(usage);
        pools.addTo(usage);
        return new Snapshot(
                regions.count(),
                usage.allocatedBytes,
                usage.limboRegions,
                usage.limboBytes,
                imports.mappedSlabs(),
                imports.mappedBytes());
    }

    @Override
    public void close() {
        if (closeStarted.getAndSet(true)) {
            return;
        }
        // Before regions are refused, so that a receive in progress still gets the message that it has claimed.
        channels.closeAll();
        regions.refuseMore();
        channels.closeAll();
        catalogs.close();
        pools.closeAll();
        regions.closeAll(this::afterLateRelease);
        imports.startClosing();
        exports.startClosing();
        windingDown = true;
        try {
            awaitHoldersOfDeviceMemory();
        } finally {
            collector.wake();
        }
    }

    Region importOn(Handle handle, @Nullable DriverDevice target) {
        HandleData data = local(handle);
        if (data.kind() == HandleData.Kind.EXPORT || data.isTransfer()) {
            return HandleImports.importRegion(imports, data, target);
        }
        DriverDevice device = target == null ? providers.find(data.provider(), data.deviceId()) : target;
        if (data.kind() == HandleData.Kind.EMPTY) {
            return RegionImpl.empty(device, data.type(), data.isReadOnly(), 0);
        }
        if (!device.provider().equals(data.provider())) {
            throw new UnavailableException(
                    device + " cannot open a raw " + data.provider() + " handle. Use Memport.importRegion.");
        }
        Opening request = new Opening(data.rawBytes(), data.offset() + data.size(), data.deviceId(), data.isReadOnly());
        imports.dropIdleElsewhere(device, request.raw());
        return exports.openForeign(device, request, data.offset(), data.type());
    }

    /** One run of the background thread. Returns false once there will never be anything more to do. */
    boolean tick() {
        maintenance.lock();
        try {
            if (windingDown) {
                regions.finishCloses();
                return !windDown();
            }
            collectHere();
            imports.age();
            return true;
        } finally {
            maintenance.unlock();
        }
    }

    /** Tells whether memory may be waiting for the background thread's next run. */
    boolean hasWaitingMemory() {
        return windingDown || exports.waitsForOthers() || imports.keepsOthersMemory();
    }

    void sweep() {
        if (!windingDown) {
            catalogs.beforeSweep();
            Sweep.runQuickly(namespaceKey);
        }
    }

    private void collectHere() {
        regions.finishCloses();
        pools.drainCaches();
        collectLedgers();
        pools.retireIdle(false);
    }

    private void collectLedgers() {
        exports.collect();
        // This process may be the importer that keeps a slab which it has just retired.
        if (imports.collect()) {
            exports.collect();
        }
    }

    private void makeRoom() {
        sweep();
        collectHere();
        pools.retireIdle(true);
        imports.dropIdle();
        exports.collect();
    }

    /** Lets go of each ledger that nothing needs any more, and tells whether all have gone. */
    private boolean windDown() {
        maintenance.lock();
        try {
            boolean importsGone = imports.dropIdle();
            return exports.tryLeave() && importsGone;
        } finally {
            maintenance.unlock();
        }
    }

    // It may be called from inside a collection, so it never waits; the collector's next run makes up for a miss.
    private void afterLateRelease() {
        if (windingDown && !maintenance.isHeldByCurrentThread() && maintenance.tryLock()) {
            try {
                windDown();
            } finally {
                maintenance.unlock();
            }
        }
    }

    private void awaitHoldersOfDeviceMemory() {
        long start = System.nanoTime();
        while (!windDown()) {
            if (!exports.hasDeviceMemory()) {
                return;
            }
            if (System.nanoTime() - start >= closeNanos
                    || Thread.currentThread().isInterrupted()) {
                Log.warn("Memport closed while its device memory was still held by "
                        + String.join(", ", exports.holdersOfDeviceMemory())
                        + ". It stays allocated for them, but is gone when this process ends. To wait longer, set"
                        + " Memport.Builder.closeTimeout.");
                return;
            }
            LockSupport.parkNanos(CLOSE_POLL_NANOS);
        }
    }

    private HandleData local(Handle handle) {
        regions.requireOpen();
        HandleData data = (HandleData) handle;
        if (!data.machine().equals(Machine.bootId())) {
            throw new InvalidHandleException("The handle is from another machine, or from before this one restarted."
                    + " Shared memory cannot cross machines; send the bytes instead.");
        }
        return data;
    }
}
