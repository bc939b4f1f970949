package dev.memport.internal.ledger;

import dev.memport.AccessDeniedException;
import dev.memport.PeerGoneException;
import dev.memport.UnavailableException;
import dev.memport.internal.os.Futex;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Words;

/**
 * How an importer gets onto a driver's trustlist. It writes a slab, its peer id and a random request number in its seat and
 * rings the doorbell. The owner answers with that number times four, plus one if it failed.
 */
public final class Grants {
    /** The owner's side of one request. */
    public interface Granter {
        boolean grant(long slab, long peerId);
    }

    static final int REQUEST = 16;
    private static final int SLAB = 24;
    private static final int PEER_ID = 32;
    private static final int ANSWER = 56;
    private static final long OWNER_CHECK_NANOS = 100_000_000;

    private final long doorbell;
    private final Seats seats;

    Grants(LedgerFile ledger, Seats seats) {
        this.doorbell = ledger.base + Layout.DOORBELL;
        this.seats = seats;
    }

    /** Returns once the owner has trusted {@code peerId} with {@code slab}. */
    public synchronized void request(long holder, long slab, long peerId, long timeoutNanos) {
        long seat = seats.address(Seats.seatOf(holder));
        long request = Machine.random() >>> 2;
        Words.put(seat + SLAB, slab);
        Words.put(seat + PEER_ID, peerId);
        Words.store(seat + REQUEST, request);
        ring();
        long start = System.nanoTime();
        long answer;
        while ((answer = Words.load(seat + ANSWER)) >>> 2 != request) {
            long left = timeoutNanos - (System.nanoTime() - start);
            if (!seats.isOwnerAlive()) {
                throw new PeerGoneException(owner() + " has ended, and its device memory with it. Get a new handle.");
            }
            if (left <= 0) {
                throw new UnavailableException(owner() + " did not answer a request to trust this process within "
                        + timeoutNanos / 1_000_000 + " ms; it may be paused. Nothing was used up, so try again.");
            }
            sleepThroughInterrupts(seat + ANSWER, answer, Math.min(left, OWNER_CHECK_NANOS));
        }
        if ((answer & 1) != 0) {
            throw new AccessDeniedException(
                    owner() + " could not put peer " + peerId + " on the trustlist; see its log.");
        }
    }

    /** Returns the doorbell's value, to be read before {@link #answerAll} and given to {@link #awaitRing}. */
    public long rings() {
        return Words.load(doorbell);
    }

    public void awaitRing(long rings) {
        Futex.sleepUninterruptibly(doorbell, rings, Long.MAX_VALUE);
    }

    public void ring() {
        Futex.signal(doorbell);
    }

    public void answerAll(Granter granter) {
        for (int index = 1, used = seats.used(); index < used; index++) {
            long seat = seats.address(index);
            long occupant = Words.load(seat);
            long request = Words.load(seat + REQUEST);
            long slab = Words.load(seat + SLAB);
            long peerId = Words.load(seat + PEER_ID);
            boolean asks = Seats.isProcess(occupant) && request != 0 && Words.load(seat + ANSWER) >>> 2 != request;
            if (asks && Words.load(seat) == occupant) {
                boolean granted = granter.grant(slab, peerId);
                Words.store(seat + ANSWER, request << 2 | (granted ? 0 : 1));
                Futex.wake(seat + ANSWER);
            }
        }
    }

    private String owner() {
        return "The exporter, process " + seats.pid(Seats.OWNER) + ",";
    }

    // An import is not interruptible, but a virtual thread must still leave its carrier.
    private static void sleepThroughInterrupts(long address, long expected, long nanos) {
        boolean interrupted = Thread.interrupted();
        Futex.sleep(address, expected, nanos);
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
