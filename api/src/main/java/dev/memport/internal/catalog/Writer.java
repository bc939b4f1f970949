package dev.memport.internal.catalog;

import dev.memport.NameTakenException;
import dev.memport.StaleHandleException;
import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.imports.ImportCache;
import dev.memport.internal.imports.ImportedSlab;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.region.Hold;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Changes one name, under its lock. A catalog's seat holds a cell only while a file points to it; before and after, the
 * writer's own seat does. So a kill at any step leaks no memory, and leaves at worst a file that counts for nothing.
 */
final class Writer {
    private final Catalogs catalogs;
    private final Anchor anchor;
    private final String name;
    private final String file;
    private final String what;

    /** Locks the name until {@code anchor} closes. */
    Writer(Catalogs catalogs, Anchor anchor, String name, String file, String what) {
        this.catalogs = catalogs;
        this.anchor = anchor;
        this.name = name;
        this.file = file;
        this.what = what;
        anchor.lock(Anchor.lockOf(file), what);
    }

    /** Returns false, having changed nothing, if the catalog was removed meanwhile. {@code hold} is null if empty. */
    boolean publish(HandleData handle, @Nullable Hold hold, boolean replace) {
        Entry old = presentEntry();
        // The name may look free only because the catalog has ended.
        if (!anchor.isAlive()) {
            return false;
        }
        if (old != null && !replace) {
            throw new NameTakenException("Cannot publish " + what + ": the name is taken, by "
                    + old.handle().type() + " on " + old.handle().provider() + ". Replace or free it, or use another.");
        }
        if (hold == null) {
            return install(new Entry(name, handle, 0, 0, true), old, () -> {});
        }
        Ledger ledger = hold.mapping.ledger;
        long seat = seatIn(ledger);
        long nonce = Cell.nonce(ledger.holders.nonce());
        long mine = Cell.ENTRY | Cell.heldBy(hold.mapping.holder, nonce);
        long cell = hold.share(mine);
        try {
            // Checked after adding the cell, so that a racing free is either seen here or clears it.
            if (ledger.records.isWithdrawn(hold.block)) {
                throw new StaleHandleException(
                        "Cannot publish " + what + ": a catalog has freed its memory. Publish a copy.");
            }
            Entry entry = new Entry(name, handle, cell, nonce, hold.mapping.info.has(SlabInfo.OUTLIVES_OWNER));
            return install(entry, old, () -> ledger.holders.move(cell, mine, entry.heldBy(seat)));
        } finally {
            // It does nothing once the catalog has the cell.
            ledger.holders.move(cell, mine, 0);
        }
    }

    /** Frees the entry if there is one and {@code test} picks it. */
    boolean free(Predicate<HandleData> test) {
        Entry entry = presentEntry();
        if (entry == null || !test.test(entry.handle())) {
            return false;
        }
        remove(entry, true);
        return true;
    }

    /** Fails later maps of a block and ends all its entries, unless {@code size} is only a part of it. */
    static void withdraw(Ledger ledger, long block, long size) {
        if (size == ledger.records.sizeOf(block)) {
            ledger.records.withdraw(block);
            ledger.holders.clearEntries(block);
        }
    }

    /** Clears an entry's cell if it still has one. */
    static void clear(Entry entry, Ledger ledger) {
        long value = entry.referenceIn(ledger);
        if (value != 0) {
            ledger.holders.clear(entry.cell(), value);
        }
    }

    private @Nullable Entry presentEntry() {
        Entry entry = Entry.read(anchor.folder(), file);
        if (entry != null && catalogs.judge(entry) != Standing.PRESENT) {
            remove(entry, false);
            return null;
        }
        return entry;
    }

    private void remove(Entry entry, boolean withdraw) {
        catalogs.inLedger(entry, () -> false, seat -> {
            if (entry.referenceIn(seat.ledger()) != 0) {
                // First, since this one step ends all the names. After a kill, whoever reclaims clears their cells.
                if (withdraw) {
                    withdraw(
                            seat.ledger(),
                            entry.handle().block(),
                            entry.handle().size());
                }
                clear(entry, seat.ledger());
                reclaim(entry, seat.ledger());
            }
            return true;
        });
        anchor.folder().unlink(file);
    }

    private boolean install(Entry entry, @Nullable Entry old, Runnable commit) {
        String draft = file + Entry.DRAFT;
        BooleanSupplier swap = () -> {
            boolean renamed = anchor.folder().rename(draft, file);
            if (renamed) {
                commit.run();
            }
            return renamed;
        };
        boolean installed = false;
        try {
            installed = anchor.folder().write(draft, entry.toBytes(), anchor.group())
                    && (old == null
                            ? swap.getAsBoolean()
                            : catalogs.inLedger(old, swap::getAsBoolean, seat -> supplant(old, seat, swap)));
        } finally {
            if (!installed) {
                anchor.folder().unlink(draft);
            }
        }
        anchor.wakeWaiters();
        return installed;
    }

    // Clearing the old cell before the rename would show readers a gap, and after it a kill would leak the memory.
    private boolean supplant(Entry old, ImportCache.Seat seat, BooleanSupplier swap) {
        Ledger ledger = seat.ledger();
        long before = old.referenceIn(ledger);
        long mine = old.heldBy(seat.holder());
        if (before == 0 || !ledger.holders.move(old.cell(), before, mine)) {
            return swap.getAsBoolean();
        }
        boolean swapped = false;
        try {
            swapped = swap.getAsBoolean();
            return swapped;
        } finally {
            if (!swapped) {
                ledger.holders.move(old.cell(), mine, before);
            } else if (ledger.holders.clear(old.cell(), mine)) {
                reclaim(old, ledger);
            }
        }
    }

    // The exporter may be long gone, and the memory should not wait for a sweep.
    private void reclaim(Entry entry, Ledger ledger) {
        long block = entry.handle().block();
        long slab = entry.handle().slab();
        if (!ledger.records.isSlab(slab) || !ledger.records.liesIn(block, slab) || !ledger.holders.reclaim(block)) {
            return;
        }
        ImportedSlab mapped = catalogs.imports.useCached(ledger.id, slab);
        if (mapped != null) {
            mapped.released(true);
            return;
        }
        SlabInfo info = ledger.records.info(slab);
        if (info != null && info.has(SlabInfo.DEDICATED)) {
            ledger.retire(slab);
        }
    }

    // Two writers may each seat the catalog. That wastes a seat, and both last as long as it does.
    private long seatIn(Ledger ledger) {
        NamedHolder catalog = anchor.holder();
        long seat = ledger.seats.find(catalog);
        if (seat == 0) {
            seat = ledger.seats.take(catalog);
            ledger.seats.unlock(seat);
        }
        return seat;
    }
}
