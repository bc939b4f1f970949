package dev.memport.internal.exports;

import dev.memport.Access;
import dev.memport.Capability;
import dev.memport.InvalidHandleException;
import dev.memport.NameTakenException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.ledger.Records;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Events;
import dev.memport.internal.os.Users;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.OpenRegions;
import dev.memport.internal.region.Opening;
import dev.memport.internal.region.RegionImpl;
import dev.memport.spi.Memory;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Makes the slabs of one {@link dev.memport.Memport}. It has a ledger for each Unix group that it shares with. */
public final class Exports {
    private static final int MOST_NAMES_TRIED = 1000;

    private final String namespace;
    private final NamedHolder.Probe probe;
    private final Runnable makeRoom;
    private final Map<Long, Exporter> byGroup = new HashMap<>();
    private boolean closing;

    /** After an allocation has failed, {@code makeRoom} frees all that can be freed. */
    public Exports(String namespace, NamedHolder.Probe probe, Runnable makeRoom) {
        this.namespace = namespace;
        this.probe = probe;
        this.makeRoom = makeRoom;
    }

    /** Refuses a policy that the device cannot express, and returns the id of its group. */
    public static long check(DriverDevice device, Access access) {
        if (!access.peers().isEmpty() && !device.capabilities().contains(Capability.ENFORCES_TRUSTLIST)) {
            throw new UnavailableException(
                    device + " cannot limit imports to a list of peers. Use Access.sameUser(), or a group.");
        }
        return Users.groupId(access.group().orElse(null));
    }

    public static void requireSize(long size) {
        if (size < 0) {
            throw new IllegalArgumentException("A region cannot have " + size + " bytes; give zero or more");
        }
        if (size > Records.MAX_BLOCK_SIZE) {
            throw new OutOfSharedMemoryException(size + " bytes needed, but a region has at most "
                    + Records.MAX_BLOCK_SIZE + ". Split it into several.");
        }
    }

    public RegionImpl allocate(DriverDevice device, long size, @Nullable TensorType type, Access access) {
        requireSize(size);
        if (size == 0) {
            check(device, access);
            return RegionImpl.empty(device, type, false, 0);
        }
        OwnedSlab slab = allocateSlab(device, size, access, false);
        return dedicate(slab, slab.start, size, type, null);
    }

    /** Allocates at least {@code size} bytes, and collects before it gives up. */
    public OwnedSlab allocateSlab(DriverDevice device, long size, Access access, boolean pooled) {
        long rounded = Math.ceilDiv(size, device.granularity) * device.granularity;
        Function<String, Memory> allocate =
                name -> device.driver.allocate(new Allocation(rounded, access, pooled, name));
        long flags = pooled ? 0 : SlabInfo.DEDICATED;
        long start = System.nanoTime();
        OwnedSlab slab;
        try {
            slab = newSlabUnderAFreeName(device, access, flags, allocate);
        } catch (OutOfSharedMemoryException full) {
            makeRoom.run();
            slab = newSlabUnderAFreeName(device, access, flags, allocate);
        }
        Events.slabAllocated(device.name(), rounded, start);
        return slab;
    }

    public RegionImpl adopt(DriverDevice device, long address, long size, Access access, Runnable onReleased) {
        if (!device.capabilities().contains(Capability.ADOPTS_MEMORY)) {
            throw new UnavailableException(
                    device + " cannot share memory that it did not allocate. Allocate a region and copy into it.");
        }
        if (size <= 0 || size > Records.MAX_BLOCK_SIZE) {
            throw new IllegalArgumentException("Cannot adopt " + size + " bytes; give 1 to " + Records.MAX_BLOCK_SIZE
                    + ", or use allocate(0) for an empty region");
        }
        OwnedSlab slab =
                newSlab(device, device.id(), access, SlabInfo.DEDICATED, null, _ -> device.driver.adopt(address, size));
        return dedicate(slab, address - slab.base, size, null, onReleased);
    }

    /**
     * Counts memory that a foreign peer exported like any other, so that it can be re-exported and sent.
     *
     * @param type null for all of it
     */
    public RegionImpl openForeign(DriverDevice device, Opening request, long offset, @Nullable TensorType type) {
        Access access = request.isReadOnly() ? Access.sameUser().withReadOnlyImport() : Access.sameUser();
        OwnedSlab slab = newSlab(
                device,
                request.sourceDevice(),
                access,
                SlabInfo.DEDICATED | SlabInfo.FOREIGN,
                request.raw().clone(),
                _ -> device.driver.open(request));
        return dedicate(slab, offset, type == null ? slab.size() : type.byteSize(), type, null);
    }

    public void collect() {
        for (Exporter exporter : exporters()) {
            exporter.collect();
        }
    }

    public void startClosing() {
        synchronized (this) {
            closing = true;
        }
        for (Exporter exporter : exporters()) {
            exporter.startClosing();
        }
    }

    /** Returns whether every ledger has been given up. */
    public boolean tryLeave() {
        boolean all = true;
        for (Exporter exporter : exporters()) {
            all &= exporter.tryLeave();
        }
        return all;
    }

    /** Tells whether any memory that was closed here is still held elsewhere. */
    public boolean waitsForOthers() {
        for (Exporter exporter : exporters()) {
            if (exporter.waitsForOthers()) {
                return true;
            }
        }
        return false;
    }

    public boolean hasDeviceMemory() {
        for (Exporter exporter : exporters()) {
            if (exporter.hasDeviceMemory()) {
                return true;
            }
        }
        return false;
    }

    public Set<String> holdersOfDeviceMemory() {
        Set<String> names = new TreeSet<>();
        for (Exporter exporter : exporters()) {
            names.addAll(exporter.holdersOfDeviceMemory());
        }
        return names;
    }

    public void addTo(Usage usage) {
        for (Exporter exporter : exporters()) {
            exporter.addTo(usage);
        }
    }

    // Whoever lists /dev/shm can tell the next segment's name, and put a file there. Each try has a new name.
    private OwnedSlab newSlabUnderAFreeName(
            DriverDevice device, Access access, long flags, Function<String, Memory> allocate) {
        for (int tries = 1; ; tries++) {
            try {
                return newSlab(device, device.id(), access, flags, null, allocate);
            } catch (NameTakenException planted) {
                if (tries == MOST_NAMES_TRIED) {
                    throw planted;
                }
            }
        }
    }

    private OwnedSlab newSlab(
            DriverDevice device,
            UUID source,
            Access access,
            long kind,
            byte @Nullable [] foreignRaw,
            Function<String, Memory> obtain) {
        Exporter exporter = exporterFor(check(device, access));
        long ref = exporter.beginSlab();
        Memory memory = null;
        OwnedSlab made = null;
        try {
            memory = obtain.apply("/" + exporter.ledger.segmentName(ref));
            byte[] raw = foreignRaw == null ? memory.export(access).clone() : foreignRaw;
            if (raw.length > SlabInfo.MAX_RAW_BYTES) {
                throw new UnavailableException(device + " gave a raw handle of " + raw.length + " bytes, and at most "
                        + SlabInfo.MAX_RAW_BYTES + " fit. Report this to its provider's authors.");
            }
            boolean grants = foreignRaw == null
                    && device.capabilities().contains(Capability.ENFORCES_TRUSTLIST)
                    && access.checksPeers()
                    && access.peers().isEmpty();
            long flags = kind
                    | (device.outlivesExporter ? SlabInfo.OUTLIVES_OWNER : 0)
                    | (access.isReadOnlyImport() || memory.isReadOnly() ? SlabInfo.READ_ONLY : 0)
                    | (grants ? SlabInfo.NEEDS_GRANT : 0);
            SlabInfo info = new SlabInfo(
                    flags, memory.size(), source, memory.serial(), memory.address(), device.provider(), raw);
            OwnedSlab slab = new OwnedSlab(exporter, ref, info, device, memory);
            exporter.slabMade(slab);
            made = slab;
            return slab;
        } finally {
            if (made == null) {
                if (memory != null) {
                    Mapping.tryClose(memory, device);
                }
                exporter.slabFailed(ref);
            }
        }
    }

    private static RegionImpl dedicate(
            OwnedSlab slab, long offset, long size, @Nullable TensorType type, @Nullable Runnable onReleased) {
        Block block;
        try {
            if (offset < 0 || size > slab.size() - offset) {
                String message = size + " bytes at offset " + offset + " do not fit in an allocation of " + slab.size()
                        + " on " + slab.device + ". Correct the offset or the size.";
                throw slab.info.has(SlabInfo.FOREIGN)
                        ? new InvalidHandleException(message)
                        : new IllegalArgumentException(message);
            }
            requireSize(size);
            block = new DedicatedBlock(slab, offset, size, slab.exporter.takeBlockRecord());
        } catch (RuntimeException e) {
            slab.retire();
            throw e;
        }
        RegionImpl region = block.begin(size, type);
        if (onReleased != null) {
            slab.whenFreed(onReleased);
        }
        return region;
    }

    private synchronized Exporter exporterFor(long group) {
        if (closing) {
            throw OpenRegions.closedFailure();
        }
        Exporter exporter = byGroup.get(group);
        if (exporter == null) {
            exporter = new Exporter(Ledger.create(namespace, group, probe));
            byGroup.put(group, exporter);
        }
        return exporter;
    }

    private synchronized List<Exporter> exporters() {
        return List.copyOf(byGroup.values());
    }
}
