package dev.memport.internal.ledger;

import dev.memport.internal.os.Pause;

/**
 * Tells whether a driver has failed because a ledger's owner is ending. A dying process loses its device memory a moment
 * before its seat, and a driver does not say why it fails.
 */
public final class OwnerWatch {
    private static final long DYING_NANOS = 500_000_000;
    private static final long NANOS_BETWEEN_WAITS = 5_000_000_000L;

    private final Seats seats;
    private volatile long nextWait = System.nanoTime();

    OwnerWatch(Seats seats) {
        this.seats = seats;
    }

    /** Waits a moment for the owner to go. A caller that retries against a live one waits only the first time. */
    public boolean isEnding() {
        long start = System.nanoTime();
        long patience = start - nextWait >= 0 ? DYING_NANOS : 0;
        while (seats.isOwnerAlive()) {
            if (System.nanoTime() - start >= patience || Thread.currentThread().isInterrupted()) {
                if (patience != 0) {
                    nextWait = start + NANOS_BETWEEN_WAITS;
                }
                return false;
            }
            Pause.keepingInterrupt(1_000_000);
        }
        return true;
    }
}
