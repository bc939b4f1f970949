package dev.memport.internal.imports;

import dev.memport.InvalidHandleException;
import dev.memport.StaleHandleException;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import dev.memport.internal.region.DriverDevice;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import org.jspecify.annotations.Nullable;

/** Imports the handles that a ledger counts: it maps the slab first and takes the reference last. */
public final class HandleImports {
    private HandleImports() {}

    /** With a null {@code target}, it maps the memory on the device where it lives. */
    public static RegionImpl importRegion(ImportCache cache, HandleData handle, @Nullable DriverDevice target) {
        ImportedSlab slab = target == null ? cache.useCached(handle.ledgerId(), handle.slab()) : null;
        if (slab == null) {
            slab = cache.use(Names.keyOf(handle.namespace()), handle.ledgerId(), handle.slab(), handle.block(), target);
        }
        if (slab == null) {
            throw stale(handle);
        }
        Hold hold = null;
        try {
            slab.requireExporter();
            if (!slab.covers(handle.offset(), handle.size())) {
                throw new InvalidHandleException("The handle's " + handle.size() + " bytes at offset " + handle.offset()
                        + " lie outside its slab of " + slab.size() + ". Fix the program that wrote it.");
            }
            if (!handle.isTransfer()) {
                hold = slab.acquire(handle.block());
            } else if (!hasExpired(handle)) {
                hold = slab.claim(handle.block(), handle.cell(), handle.ticket());
            }
        } finally {
            if (hold == null) {
                slab.endUse();
            }
        }
        if (hold == null) {
            throw stale(handle);
        }
        hold.expect(handle.token());
        return RegionImpl.open(hold, handle.offset(), handle.size(), handle.declaredType(), handle.isReadOnly(), 0);
    }

    public static boolean isLive(ImportCache cache, HandleData handle) {
        return cache.inLedger(Names.keyOf(handle.namespace()), handle.ledgerId(), false, seat -> {
            Ledger ledger = seat.ledger();
            ledger.seats.strikeOutDead();
            if (!ledger.records.isBlock(handle.block())
                    || !ledger.records.isSlab(handle.slab())
                    || !(ledger.records.outlivesOwner(handle.slab()) || ledger.seats.isOwnerAlive())) {
                return false;
            }
            if (handle.isTransfer()) {
                return !hasExpired(handle)
                        && ledger.holders.isCell(handle.cell())
                        && ledger.holders.read(handle.cell()) == handle.ticket();
            }
            return !ledger.holders.reclaim(handle.block()) && !ledger.records.isWithdrawn(handle.block());
        });
    }

    private static boolean hasExpired(HandleData handle) {
        return Clock.millis() >= Cell.deadline(handle.ticket());
    }

    private static StaleHandleException stale(HandleData handle) {
        String what = "The handle of " + handle.type() + " on " + handle.provider() + " is stale: ";
        if (!handle.isTransfer()) {
            return new StaleHandleException(
                    what + "its memory was freed, its exporter has gone, or it is in a /dev/shm"
                            + " that this process does not share. Keep the region open until it is imported, or use transfer().");
        }
        return new StaleHandleException(
                hasExpired(handle)
                        ? what + "the transfer has expired, if it was not claimed before. Get a new one, with a longer"
                                + " timeout."
                        : what
                                + "the transfer was already claimed, its device memory has gone with its exporter, or it is"
                                + " in a /dev/shm that this process does not share. Get a new one for each import.");
    }
}
