package dev.memport.internal.ledger;

import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Words;
import java.util.ArrayList;
import java.util.List;

/**
 * The reference-counting protocol, which {@code model/} checks. Each step is one atomic write, so a kill between any
 * two leaves a valid ledger.
 *
 * <p>A scan of the cells is no snapshot: a holder can add a cell behind it and clear one ahead. So a reclaimer sets
 * RETIRING, scans, and only then swaps to FREE; and whoever adds a cell then swaps RETIRING back to LIVE.
 *
 * <p>Cells are named by their offset in the file. Every ref given here has passed {@link Records#isBlock} or {@link
 * Records#isSlab}.
 */
public final class Holders {
    private static final long NEVER = Long.MAX_VALUE;

    private final LedgerFile ledger;
    private final long base;
    private final Seats seats;
    // A record's offset above the cell of its chain that last had room. Lines never leave a chain, so it stays true.
    private volatile long hint;
    private long nextExpiry = NEVER;

    Holders(LedgerFile ledger, Seats seats) {
        this.ledger = ledger;
        this.base = ledger.base;
        this.seats = seats;
    }

    /** Adds a reference and returns its cell, or returns 0 if that life has ended. */
    public long add(long ref, long value) {
        long record = Ref.offset(ref);
        long cell = place(record, value);
        while (true) {
            long state = Words.load(base + record);
            if (!State.isLifeOf(state, ref)) {
                // The stray cell may have stopped the reclaiming of a later life.
                Words.swap(base + cell, value, 0);
                noteActivity();
                return 0;
            }
            if (State.phase(state) == State.LIVE || Words.swap(base + record, state, State.live(state))) {
                return cell;
            }
        }
    }

    /** Tells whether an offset from outside this process can be a cell. */
    public boolean isCell(long cell) {
        long line = cell & -Layout.LINE;
        return cell % Long.BYTES == 0 && cell - line >= Layout.CELLS && ledger.hasLines(line, 1);
    }

    public long read(long cell) {
        return Words.load(base + cell);
    }

    /** Hands a reference over in place. Returns false if it was claimed, or found void, before. */
    public boolean move(long cell, long expected, long value) {
        return Words.swap(base + cell, expected, value);
    }

    /** Drops a reference and leaves reclaiming to others. Returns false if the cell no longer had it. */
    public boolean clear(long cell, long expected) {
        boolean cleared = Words.swap(base + cell, expected, 0);
        noteActivity();
        return cleared;
    }

    /** Drops each reference that a catalog entry has to a block. */
    public void clearEntries(long ref) {
        long record = Ref.offset(ref);
        for (long line = record; line != 0; line = next(line)) {
            for (long cell = line + Layout.CELLS; cell < line + Layout.LINE; cell += Long.BYTES) {
                // The life is checked after each read, so that the value cannot be a later life's.
                long value = read(cell);
                while ((value & Cell.ENTRY) != 0
                        && State.isLifeOf(Words.load(base + record), ref)
                        && !clear(cell, value)) {
                    value = read(cell);
                }
            }
        }
    }

    /** Ends a life that nobody holds, and tells whether it is over. */
    public boolean reclaim(long ref) {
        long record = Ref.offset(ref);
        while (true) {
            long state = Words.load(base + record);
            if (!State.isLifeOf(state, ref)) {
                return true;
            }
            // Whoever withdrew it may have been killed before doing this.
            if ((state & State.WITHDRAWN) != 0) {
                clearEntries(ref);
            }
            if (isHeld(record)) {
                return false;
            }
            long retiring = State.retiring(state);
            if (Words.swap(base + record, state, retiring)) {
                if (isHeld(record)) {
                    return false;
                }
                if (Words.swap(base + record, retiring, State.freed(retiring))) {
                    return true;
                }
            }
        }
    }

    /** Tells whether a cell's value still counts. */
    public boolean counts(long value) {
        return value != 0 && !isVoid(value, Cell.isTicket(value) ? Clock.millis() : 0);
    }

    /** Returns the values of the cells that count, for reports. */
    public List<Long> of(long ref) {
        List<Long> values = new ArrayList<>();
        for (long line = Ref.offset(ref); line != 0; line = next(line)) {
            for (long cell = line + Layout.CELLS; cell < line + Layout.LINE; cell += Long.BYTES) {
                long value = read(cell);
                if (counts(value)) {
                    values.add(value);
                }
            }
        }
        return values;
    }

    /** Returns a number that no recent cell of this ledger has. */
    public long nonce() {
        return Words.increment(base + Layout.NONCE);
    }

    /** Tells a collector that a scan may now find something to free. It is written once for each scan. */
    public void noteActivity() {
        if (Words.load(base + Layout.ACTIVITY) == 0) {
            Words.store(base + Layout.ACTIVITY, 1);
        }
    }

    /** Tells whether a reference was dropped, or a ticket that blocked a scan has expired, since the last call. */
    synchronized boolean takeActivity() {
        boolean active = Words.swap(base + Layout.ACTIVITY, 1, 0);
        if (nextExpiry != NEVER && Clock.millis() >= nextExpiry) {
            nextExpiry = NEVER;
            return true;
        }
        return active;
    }

    /** Puts a value in an unused cell of a record, whatever its state. */
    long place(long record, long value) {
        for (long cell = record + Layout.CELLS; cell < record + Layout.LINE; cell += Long.BYTES) {
            if (read(cell) == 0 && Words.swap(base + cell, 0, value)) {
                return cell;
            }
        }
        return placeInChain(record, value);
    }

    private long placeInChain(long record, long value) {
        long hinted = hint;
        long first = hinted >>> 32 == record ? hinted & 0xffffffffL : record;
        long line = first & -Layout.LINE;
        boolean fromStart = line == record;
        long now = fromStart ? Clock.millis() : 0;
        int length = 0;
        while (true) {
            for (long cell = Math.max(first, line + Layout.CELLS); cell < line + Layout.LINE; cell += Long.BYTES) {
                long old = read(cell);
                if ((old == 0 || isVoid(old, now)) && Words.swap(base + cell, old, value)) {
                    if (hinted != (record << 32 | cell)) {
                        hint = record << 32 | cell;
                    }
                    return cell;
                }
            }
            first = 0;
            length++;
            if (next(line) == 0 && !fromStart) {
                fromStart = true;
                now = Clock.millis();
                length = 0;
                line = record;
                continue;
            }
            if (next(line) == 0) {
                extend(line, 1 + length / 2);
            }
            line = next(line);
        }
    }

    // Growing in proportion keeps the walks that find a chain full rare. A loser of the race wastes its lines.
    private void extend(long last, int count) {
        long first = ledger.addLines(count);
        for (int i = 0; i < count; i++) {
            long line = first + (long) i * Layout.LINE;
            Words.put(base + line, State.MORE_CELLS);
            Words.put(base + line + Layout.LINK, i + 1 < count ? line + Layout.LINE : 0);
        }
        Words.swap(base + last + Layout.LINK, 0, first);
    }

    private boolean isHeld(long record) {
        for (long line = record; line != 0; line = next(line)) {
            for (long cell = line + Layout.CELLS; cell < line + Layout.LINE; cell += Long.BYTES) {
                // A void value must be swapped out, not skipped: it may have been claimed since it was read.
                for (long value = read(cell); value != 0; value = read(cell)) {
                    if (counts(value)) {
                        if (Cell.isTicket(value)) {
                            expectExpiry(Cell.deadline(value));
                        }
                        return true;
                    }
                    Words.swap(base + cell, value, 0);
                }
            }
        }
        return false;
    }

    private boolean isVoid(long value, long now) {
        return Cell.isTicket(value) ? now >= Cell.deadline(value) : !seats.isSeated(Cell.holder(value));
    }

    private synchronized void expectExpiry(long deadline) {
        nextExpiry = Math.min(nextExpiry, deadline);
    }

    private long next(long line) {
        long next = Words.load(base + line + Layout.LINK);
        if (next != 0 && (next <= line || !ledger.hasLines(next, 1))) {
            throw ledger.damaged("line " + line + " links to " + next);
        }
        return next;
    }
}
