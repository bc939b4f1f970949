package dev.memport.internal.imports;

import dev.memport.MemportException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.StaleHandleException;
import dev.memport.UnavailableException;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Events;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Pause;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.Opening;
import dev.memport.spi.Memory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The slabs that this process has mapped as an importer. An idle one stays until it retires or grows old. */
public final class ImportCache {
    private static final int OPENS_BETWEEN_TRIMS = 1024;
    private static final int LEDGERS_BETWEEN_TRIMS = 32;
    // In runs of the collector: one to two minutes, and about a second.
    private static final int IDLE_TICKS = 160;
    private static final int ORPHAN_IDLE_TICKS = 2;

    public final Devices devices;

    private final long grantTimeoutNanos;
    private final Attachments attachments;
    private final Map<SlabKey, ImportedSlab> slabs = new ConcurrentHashMap<>();
    /** Slabs that the driver would not close. Their marks count only while this process keeps its seat. */
    private final List<ImportedSlab> stuck = new ArrayList<>();

    private final AtomicInteger opens = new AtomicInteger();
    private volatile int ledgersAfterTrim;

    public ImportCache(Devices devices, NamedHolder.Probe probe, long grantTimeoutNanos) {
        this.devices = devices;
        this.grantTimeoutNanos = grantTimeoutNanos;
        attachments = new Attachments(probe);
    }

    /** Returns a cached slab with one use started, or null. */
    public @Nullable ImportedSlab useCached(long ledgerId, long slab) {
        return useCached(new SlabKey(ledgerId, slab, null));
    }

    /**
     * Returns a slab with one use started, mapping it if need be. Returns null if it or its block is gone.
     *
     * @param target null for the device on which it lives
     */
    public @Nullable ImportedSlab use(long key, long ledgerId, long slab, long block, @Nullable DriverDevice target) {
        ImportedSlab cached = useCached(ledgerId, slab);
        if (cached != null && target != null && !target.equals(cached.device)) {
            cached.endUse();
            cached = null;
        }
        if (cached == null && target != null) {
            cached = useCached(new SlabKey(ledgerId, slab, target));
        }
        if (cached != null) {
            return cached;
        }
        trimIfGrown();
        Attachment attachment = attachments.use(key, ledgerId);
        if (attachment == null) {
            return null;
        }
        ImportedSlab opened = null;
        try {
            opened = open(attachment, slab, block, target);
        } finally {
            if (opened == null) {
                attachments.release(attachment);
            }
        }
        return opened == null ? null : remember(opened);
    }

    /** Runs {@code action} with a seat in a ledger, and returns {@code ifGone} if there is no such ledger. */
    public <T> T inLedger(long key, long ledgerId, T ifGone, Function<Seat, T> action) {
        trimIfGrown();
        Attachment attachment = attachments.use(key, ledgerId);
        if (attachment == null) {
            return ifGone;
        }
        try {
            return action.apply(new Seat(attachment.ledger, attachment.holder));
        } finally {
            attachments.release(attachment);
        }
    }

    /** A ledger, and who this process is in it. */
    public record Seat(Ledger ledger, long holder) {}

    /** Collects in each ledger, and drops the mappings that have retired. Returns whether there were any. */
    public boolean collect() {
        attachments.collect();
        forgetStuckOrphans();
        boolean any = false;
        for (ImportedSlab slab : slabs.values()) {
            any |= slab.dropIfRetired();
        }
        return any;
    }

    /** Drops what has been idle for long. The collector calls it once a run. */
    public void age() {
        for (ImportedSlab slab : slabs.values()) {
            int age = slab.age();
            if (age > IDLE_TICKS || (age > ORPHAN_IDLE_TICKS && slab.isOrphan())) {
                slab.tryEvict();
            }
        }
        attachments.leaveIdle(idle -> idle.isOrphan() || ++idle.idleTicks > IDLE_TICKS);
    }

    /** Drops all that is idle, and tells whether nothing is left. */
    public boolean dropIdle() {
        for (ImportedSlab slab : slabs.values()) {
            slab.tryEvict();
        }
        forgetStuckOrphans();
        attachments.leaveIdle(_ -> true);
        return attachments.count() == 0;
    }

    /** Drops the idle mappings that other devices have of some memory, since a driver may allow only one. */
    public void dropIdleElsewhere(DriverDevice device, byte[] raw) {
        for (ImportedSlab slab : slabs.values()) {
            if (!slab.device.equals(device) && Arrays.equals(slab.info.raw(), raw)) {
                slab.giveWay();
            }
        }
    }

    public void startClosing() {
        attachments.refuseMore();
        for (ImportedSlab slab : slabs.values()) {
            slab.announceRetirement();
        }
    }

    /** Tells whether any memory comes back only once this process has unmapped it. */
    public boolean keepsOthersMemory() {
        for (ImportedSlab slab : slabs.values()) {
            if (!slab.device.outlivesExporter || slab.isOrphan()) {
                return true;
            }
        }
        return false;
    }

    public long mappedSlabs() {
        return slabs.size();
    }

    public long mappedBytes() {
        return slabs.values().stream().mapToLong(Mapping::size).sum();
    }

    void evicted(ImportedSlab slab) {
        boolean unmapped = slab.unmap();
        slabs.remove(slab.key, slab);
        if (unmapped) {
            attachments.release(slab.attachment);
        } else {
            synchronized (stuck) {
                stuck.add(slab);
            }
        }
    }

    boolean holds(ImportedSlab slab) {
        return slab.equals(slabs.get(slab.key));
    }

    private void forgetStuckOrphans() {
        synchronized (stuck) {
            for (Iterator<ImportedSlab> each = stuck.iterator(); each.hasNext(); ) {
                ImportedSlab slab = each.next();
                if (!slab.ledger.seats.isOwnerAlive()) {
                    each.remove();
                    attachments.release(slab.attachment);
                }
            }
        }
    }

    private @Nullable ImportedSlab useCached(SlabKey key) {
        ImportedSlab slab = slabs.get(key);
        return slab != null && slab.tryUse() ? slab : null;
    }

    // No lock is held across the driver's open, so two threads may have opened the same slab.
    private ImportedSlab remember(ImportedSlab opened) {
        while (true) {
            ImportedSlab other = slabs.putIfAbsent(opened.key, opened);
            if (other == null) {
                return opened;
            }
            if (other.tryUse()) {
                evicted(opened);
                return other;
            }
            Pause.keepingInterrupt(1000);
        }
    }

    private @Nullable ImportedSlab open(Attachment attachment, long slab, long block, @Nullable DriverDevice target) {
        Ledger ledger = attachment.ledger;
        if (!ledger.records.isSlab(slab) || !ledger.records.isBlock(block)) {
            return null;
        }
        SlabInfo info = ledger.records.info(slab);
        if (info == null || !ledger.records.isAlive(block)) {
            return null;
        }
        boolean needsOwner = !info.has(SlabInfo.OUTLIVES_OWNER);
        if (needsOwner && !ledger.seats.isOwnerAlive()) {
            throw Mapping.exporterGone(ledger, info);
        }
        DriverDevice device = target == null ? devices.find(info.provider(), info.device()) : target;
        if (!device.provider().equals(info.provider())) {
            throw new UnavailableException(device + " cannot map " + info.provider()
                    + " memory. Import it with Memport.importRegion, then use Device.copyOf.");
        }
        long mark = Cell.heldBy(attachment.holder, 0);
        long markCell = needsOwner ? ledger.holders.add(slab, mark) : 0;
        if (needsOwner && markCell == 0) {
            return null;
        }
        ImportedSlab opened = null;
        try {
            long start = System.nanoTime();
            Memory memory = openMemory(attachment, slab, info, device);
            SlabKey key = new SlabKey(ledger.id, slab, device.id().equals(info.device()) ? null : device);
            opened = new ImportedSlab(this, attachment, key, info, device, memory, markCell);
            Events.slabImported(device.name(), info.size(), start);
            return opened;
        } catch (RuntimeException e) {
            if (needsOwner && !ledger.seats.isOwnerAlive()) {
                throw Mapping.exporterGone(ledger, info);
            }
            // Its last holder let go during the open, which is no different from just before it.
            if (!ledger.records.isAlive(block)) {
                return null;
            }
            throw e;
        } finally {
            if (opened == null && markCell != 0) {
                ledger.holders.clear(markCell, mark);
            }
        }
    }

    private Memory openMemory(Attachment attachment, long slab, SlabInfo info, DriverDevice device) {
        boolean isOwn = attachment.ownedByThisProcess && !info.has(SlabInfo.OUTLIVES_OWNER | SlabInfo.FOREIGN);
        if (isOwn && device.id().equals(info.device())) {
            return device.driver.adopt(info.address(), info.size());
        }
        if (!isOwn && info.has(SlabInfo.NEEDS_GRANT)) {
            attachment.ledger.grants.request(attachment.holder, slab, device.driver.peerId(), grantTimeoutNanos);
        }
        Memory memory;
        try {
            memory = openOn(device, new Opening(info.raw(), info.size(), info.device(), info.has(SlabInfo.READ_ONLY)));
        } catch (UnavailableException | OutOfSharedMemoryException causeIsHere) {
            throw causeIsHere;
        } catch (MemportException refused) {
            if (!isOwn && !info.has(SlabInfo.OUTLIVES_OWNER) && attachment.ledger.owner.isEnding()) {
                throw Mapping.exporterGone(attachment.ledger, info);
            }
            throw refused;
        }
        if (memory.serial() != info.serial() || memory.size() < info.size()) {
            memory.close();
            throw new StaleHandleException("The " + info.provider() + " memory behind this handle was replaced or cut"
                    + " by another program. Get a new handle.");
        }
        return memory;
    }

    // It asks first, so that a consumer on two devices keeps both mappings where the driver allows that.
    private Memory openOn(DriverDevice device, Opening request) {
        try {
            return device.driver.open(request);
        } catch (UnavailableException perhapsMappedElsewhere) {
            dropIdleElsewhere(device, request.raw());
            return device.driver.open(request);
        }
    }

    // Bounds mappings and descriptors when imports come faster than the collector runs.
    private void trimIfGrown() {
        if (opens.incrementAndGet() % OPENS_BETWEEN_TRIMS == 0) {
            for (ImportedSlab slab : slabs.values()) {
                if (slab.age() > 1) {
                    slab.tryEvict();
                }
            }
        }
        if (attachments.count() >= ledgersAfterTrim + LEDGERS_BETWEEN_TRIMS) {
            attachments.collect();
            for (ImportedSlab slab : slabs.values()) {
                if (slab.isOrphan()) {
                    slab.tryEvict();
                }
            }
            attachments.leaveIdle(Attachment::isOrphan);
            // Under a low limit, idle ledgers must not take the descriptors that the application needs.
            if (attachments.count() >= Machine.descriptorLimit() / 4) {
                dropIdle();
            }
            ledgersAfterTrim = attachments.count();
        } else if (attachments.count() < ledgersAfterTrim) {
            ledgersAfterTrim = attachments.count();
        }
    }
}
