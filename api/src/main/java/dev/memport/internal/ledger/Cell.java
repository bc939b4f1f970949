package dev.memport.internal.ledger;

/**
 * One reference to a block or slab, in one word. Zero is no reference.
 *
 * <pre>
 * a seat's    63: 0   62 catalog entry   61-50 seat   49-22 incarnation   21-0 nonce
 * a ticket    63: 1   62: 0              61-22 deadline, ms since boot    21-0 nonce
 * </pre>
 *
 * Seat and incarnation together are a <i>holder</i>. A cell is void once its seat has moved on or its deadline has
 * passed, so one write strikes out all of a dead process's references. A reference changes hands in place, by one
 * compare-and-set; the nonce tells it from the next one that the same holder puts there.
 */
public final class Cell {
    /** Marks a reference that a catalog entry stands on, whichever seat holds it just now. */
    public static final long ENTRY = 1L << 62;

    static final long MAX_INCARNATION = (1L << 28) - 1;

    private static final long NONCE = (1L << 22) - 1;
    private static final long MIDDLE = (1L << 40) - 1;

    private Cell() {}

    public static long heldBy(long holder, long nonce) {
        return (holder & MIDDLE) << 22 | (nonce & NONCE);
    }

    public static long ticket(long deadline, long nonce) {
        return Long.MIN_VALUE | heldBy(deadline, nonce);
    }

    public static boolean isTicket(long cell) {
        return cell < 0;
    }

    public static long holder(long cell) {
        return (cell >>> 22) & MIDDLE;
    }

    public static long deadline(long ticket) {
        return holder(ticket);
    }

    public static long nonce(long cell) {
        return cell & NONCE;
    }
}
