package dev.memport.internal.ledger;

import dev.memport.UnavailableException;
import dev.memport.internal.os.Events;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Words;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Who takes part in a ledger. A process keeps its seat by a lock, which the kernel drops at its death.
 *
 * <p>A collector reads a seat's word, finds the lock free, and swaps that same word to empty. A newcomer changes the
 * word after locking, so the swap cannot hit it; and since the collector takes no lock, pausing it blocks nobody.
 */
public final class Seats {
    /** The holder of the process that made the ledger. Its seat is never taken again. */
    public static final long OWNER = 1;

    private static final long OWNER_WORD = 1 << 8 | 1;

    private static final int EMPTY = 0;
    private static final int PROCESS = 1;
    private static final int BEING_NAMED = 2;
    private static final int FIRST_NAMED_KIND = 3;
    private static final int PID = 8;
    private static final int NAMESPACE_KEY = 16;
    private static final int DIGEST = 24;
    private static final int INSTANCE = 40;
    private static final int LANE = 48;

    private final LedgerFile ledger;
    private final long ledgerId;
    private final NamedHolder.Probe probe;
    // The kernel does not report a description's own locks to it.
    private final BitSet lockedHere = new BitSet();
    private boolean closed;

    Seats(LedgerFile ledger, long ledgerId, NamedHolder.Probe probe, boolean asOwner) {
        this.ledger = ledger;
        this.ledgerId = ledgerId;
        this.probe = probe;
        lockedHere.set(0, asOwner);
    }

    /** Seats this process and returns its holder. */
    public long take() {
        return take(PROCESS);
    }

    private synchronized long take(int kind) {
        long holder = tryTake(kind);
        if (holder == 0) {
            strikeOutDead();
            holder = tryTake(kind);
        }
        if (holder == 0) {
            throw new UnavailableException("All " + Layout.SEAT_COUNT + " seats of " + ShmFile.path(ledger.file.name())
                    + " are taken. Close importers, senders or catalogs that use this exporter's regions.");
        }
        return holder;
    }

    /** Seats a channel or catalog. Its lock keeps it until {@link #unlock}; from then on the probe decides. */
    public synchronized long take(NamedHolder named) {
        long holder = take(BEING_NAMED);
        long seat = address(seatOf(holder));
        Words.put(seat + NAMESPACE_KEY, named.namespaceKey());
        Words.put(seat + DIGEST, named.digest().getMostSignificantBits());
        Words.put(seat + DIGEST + 8, named.digest().getLeastSignificantBits());
        Words.put(seat + INSTANCE, named.instance());
        Words.put(seat + LANE, named.lane());
        Words.store(seat, word(holder, FIRST_NAMED_KIND + named.kind().ordinal()));
        return holder;
    }

    /** Returns the holder that already stands for {@code named}, or 0. */
    public long find(NamedHolder named) {
        for (int seat = 1, used = used(); seat < used; seat++) {
            long word = Words.load(address(seat));
            if (named.equals(namedAt(seat, word)) && Words.load(address(seat)) == word) {
                return holder(seat, word);
            }
        }
        return 0;
    }

    /** Gives up the lock on a seat taken here. It may be called after the ledger has closed. */
    public synchronized void unlock(long holder) {
        if (!closed) {
            ledger.file.unlock(seatOf(holder));
            lockedHere.clear(seatOf(holder));
        }
    }

    /** Empties a seat taken here, which voids its cells. */
    public synchronized void leave(long holder) {
        Words.store(address(seatOf(holder)), word(holder, EMPTY));
        unlock(holder);
    }

    /** Tells, with no system call, whether a holder has not been struck out. */
    public boolean isSeated(long holder) {
        int seat = seatOf(holder);
        if (seat >= Layout.SEAT_COUNT) {
            return false;
        }
        long word = Words.load(address(seat));
        return kind(word) != EMPTY && holder(seat, word) == holder;
    }

    /** Asks the kernel whether the owner is still there. */
    public boolean isOwnerAlive() {
        return isSeated(OWNER) && isLocked(0);
    }

    /** Tells whether a holder is seated and would survive {@link #strikeOutDead()}. */
    public boolean isAlive(long holder) {
        return isSeated(holder) && isAlive(seatOf(holder), Words.load(address(seatOf(holder))));
    }

    /** Empties the seat of each holder that has gone, and returns a number that changes whenever any seat does. */
    public long strikeOutDead() {
        long fingerprint = 0;
        for (int seat = 0, used = used(); seat < used; seat++) {
            long word = Words.load(address(seat));
            if (kind(word) != EMPTY && !isAlive(seat, word)) {
                long pid = Words.load(address(seat) + PID);
                if (Words.swap(address(seat), word, word & ~0xffL) && isProcess(word)) {
                    Events.peerDied(pid);
                }
                word = Words.load(address(seat));
            }
            fingerprint = fingerprint * 0x9e3779b97f4a7c15L + word;
        }
        return fingerprint;
    }

    /** Returns what a seated holder stands for, or null if it is a process. */
    public @Nullable NamedHolder named(long holder) {
        return namedAt(seatOf(holder), Words.load(address(seatOf(holder))));
    }

    /** Returns the id that a seated process has in its own PID namespace. It is only for people. */
    public long pid(long holder) {
        return Words.load(address(seatOf(holder)) + PID);
    }

    synchronized void close() {
        closed = true;
    }

    int used() {
        return Math.clamp(Words.load(ledger.base + Layout.SEATS_USED), 1, Layout.SEAT_COUNT);
    }

    static boolean isProcess(long word) {
        return kind(word) == PROCESS;
    }

    long address(int seat) {
        return ledger.base + Layout.SEATS + (long) seat * Layout.LINE;
    }

    static int seatOf(long holder) {
        return (int) (holder >>> 28) & 0xfff;
    }

    static void writeOwner(ByteBuffer start) {
        start.putLong(Layout.SEATS, OWNER_WORD).putLong(Layout.SEATS + PID, Machine.pid());
    }

    private long tryTake(int kind) {
        for (int seat = 1; seat < Layout.SEAT_COUNT; seat++) {
            if (kind(Words.load(address(seat))) != EMPTY || lockedHere.get(seat) || !ledger.file.tryLock(seat)) {
                continue;
            }
            Words.raise(ledger.base + Layout.SEATS_USED, seat + 1);
            long word = Words.load(address(seat));
            // A named holder may have sat down and unlocked since the first look.
            if (kind(word) == EMPTY) {
                long holder = (long) seat << 28 | (((word >>> 8) & Cell.MAX_INCARNATION) % Cell.MAX_INCARNATION + 1);
                lockedHere.set(seat);
                Words.put(address(seat) + PID, Machine.pid());
                Words.put(address(seat) + Grants.REQUEST, 0);
                Words.store(address(seat), word(holder, kind));
                return holder;
            }
            ledger.file.unlock(seat);
        }
        return 0;
    }

    private boolean isAlive(int seat, long word) {
        if (isLocked(seat)) {
            return true;
        }
        NamedHolder named = namedAt(seat, word);
        return named != null && probe.stillHolds(named, ledgerId, holder(seat, word));
    }

    private synchronized boolean isLocked(int seat) {
        return lockedHere.get(seat) || ledger.file.isLockedByOthers(seat, 1);
    }

    private @Nullable NamedHolder namedAt(int seat, long word) {
        int kind = kind(word) - FIRST_NAMED_KIND;
        if (kind < 0 || kind >= NamedHolder.Kind.values().length) {
            return null;
        }
        long at = address(seat);
        return new NamedHolder(
                NamedHolder.Kind.values()[kind],
                Words.load(at + NAMESPACE_KEY),
                new UUID(Words.load(at + DIGEST), Words.load(at + DIGEST + 8)),
                Words.load(at + INSTANCE),
                Words.load(at + LANE));
    }

    private static int kind(long word) {
        return (int) word & 0xff;
    }

    private static long holder(int seat, long word) {
        return (long) seat << 28 | ((word >>> 8) & Cell.MAX_INCARNATION);
    }

    private static long word(long holder, int kind) {
        return (holder & Cell.MAX_INCARNATION) << 8 | kind;
    }
}
