package dev.memport.internal.channel;

import dev.memport.InvalidHandleException;
import dev.memport.MemportException;
import dev.memport.PeerGoneException;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.internal.handle.Types;
import dev.memport.internal.imports.ImportCache;
import dev.memport.internal.imports.ImportedSlab;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Holders;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import org.jspecify.annotations.Nullable;

/**
 * Takes the messages of one lane. A message is received when its cell is claimed, and the lane moves on after that; so a
 * receiver that finds a cell already claimed knows that its predecessor died just then, and skips the message.
 */
final class LaneReader {
    private final Lane lane;
    private final ChannelSettings settings;
    private final ImportCache imports;
    private long number;
    private long entry;
    private boolean headHasFailed;
    private @Nullable ImportedSlab lastSlab;
    private @Nullable TensorType lastType;

    LaneReader(Lane lane, ChannelSettings settings, ImportCache imports) {
        this.lane = lane;
        this.settings = settings;
        this.imports = imports;
        number = lane.taken();
        entry = lane.entry(number);
    }

    boolean hasMessage() {
        return Entry.isStamped(entry, number);
    }

    /** Returns null if the lane is empty. */
    @Nullable
    RegionImpl take() {
        while (hasMessage()) {
            headHasFailed = true;
            RegionImpl region;
            try {
                region = importHead();
            } catch (PeerGoneException | StaleHandleException memoryIsGone) {
                drop();
                throw memoryIsGone;
            }
            advance();
            if (region != null) {
                return region;
            }
        }
        return null;
    }

    boolean discardFailed() {
        boolean queued = headHasFailed;
        if (queued) {
            drop();
        }
        return queued;
    }

    void wakeSender() {
        End.wakeIfAsleep(lane.senderSignal());
    }

    /** Returns null if an earlier receiver claimed it. */
    private @Nullable RegionImpl importHead() {
        int flags = Entry.flags(entry);
        long size = (flags & Entry.EMPTY) != 0 ? 0 : Entry.size(entry);
        TensorType type = (flags & Entry.TYPED) != 0 ? type(size) : null;
        boolean readOnly = (flags & Entry.READ_ONLY) != 0;
        if ((flags & Entry.EMPTY) != 0) {
            return RegionImpl.empty(deviceOfEmpty(flags), type, readOnly, Entry.tag(entry));
        }
        long offset = Entry.offset(entry);
        Hold hold = claim(offset, size, flags);
        if (hold == null) {
            return null;
        }
        if ((flags & Entry.ORDERED) != 0) {
            hold.expect(Entry.token(entry));
        }
        return RegionImpl.open(hold, offset, size, type, readOnly, Entry.tag(entry));
    }

    private @Nullable Hold claim(long offset, long size, int flags) {
        long ledgerId = Entry.ledgerId(entry);
        long slabRef = Entry.slab(entry);
        long block = Entry.block(entry);
        ImportedSlab slab = lastSlab;
        if (slab == null || !slab.tryUse(ledgerId, slabRef)) {
            slab = imports.use(namespaceKey(), ledgerId, slabRef, block, settings.receiveOn());
            lastSlab = slab;
        }
        if (slab == null) {
            if ((flags & Entry.ON_DEVICE) != 0 && !isExporterAlive()) {
                throw new PeerGoneException("A message on " + settings
                        + " was dropped: its device memory has gone with its exporter. Have it sent again.");
            }
            return null;
        }
        Hold hold = null;
        try {
            slab.requireExporter();
            if (!slab.covers(offset, size)) {
                throw unreadable(size + " bytes at offset " + offset + " of a slab of " + slab.size());
            }
            hold = slab.claim(block, Entry.cell(entry), queuedValue());
            return hold;
        } finally {
            if (hold == null) {
                slab.endUse();
            }
        }
    }

    private TensorType type(long size) {
        TensorType type;
        try {
            type = Entry.type(entry, lastType);
        } catch (IllegalArgumentException e) {
            throw unreadable("a type that this memport does not know (" + e.getMessage() + ")");
        }
        if (!Types.fits(type, size)) {
            throw unreadable("the type " + type + " for " + size + " bytes");
        }
        lastType = type;
        return type;
    }

    private DriverDevice deviceOfEmpty(int flags) {
        DriverDevice target = settings.receiveOn();
        if (target != null) {
            return target;
        }
        return (flags & Entry.ON_DEVICE) == 0
                ? imports.devices.host()
                : imports.devices.find(Entry.providerOfEmpty(entry), Entry.deviceOfEmpty(entry));
    }

    private void drop() {
        try {
            long cell = Entry.cell(entry);
            imports.inLedger(namespaceKey(), Entry.ledgerId(entry), false, seat -> {
                Holders holders = seat.ledger().holders;
                return holders.isCell(cell) && holders.clear(cell, queuedValue());
            });
        } catch (MemportException noAccess) {
            // The reference then lasts until its sender has closed.
        }
        advance();
    }

    private void advance() {
        headHasFailed = false;
        lane.setTaken(++number);
        entry = lane.after(entry);
        wakeSender();
    }

    private boolean isExporterAlive() {
        return imports.inLedger(
                namespaceKey(),
                Entry.ledgerId(entry),
                false,
                seat -> seat.ledger().seats.isOwnerAlive());
    }

    private long namespaceKey() {
        return Entry.namespaceKey(entry, settings.namespaceKey());
    }

    private long queuedValue() {
        return Cell.heldBy(Entry.holder(entry), number);
    }

    private InvalidHandleException unreadable(String what) {
        return new InvalidHandleException("A message on " + settings + " has " + what
                + ". Upgrade memport in this process, or call discardFailed() to drop it.");
    }
}
