package dev.memport.internal.imports;

import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.Seats;

/** This process's seat in another's ledger. {@link Attachments} guards its mutable fields. */
final class Attachment {
    final Ledger ledger;
    final long holder;
    final boolean ownedByThisProcess;

    int users;
    int idleTicks;

    Attachment(Ledger ledger) {
        this.ledger = ledger;
        ownedByThisProcess = ledger.isOwnedByThisProcess();
        // So that what only the dead hold is stale at once, and not only after the next collection.
        ledger.seats.strikeOutDead();
        holder = ledger.seats.take();
    }

    /** Tells, with no system call, whether a collector has found the owner gone. */
    boolean isOrphan() {
        return !ledger.seats.isSeated(Seats.OWNER);
    }

    void collect() {
        // A live owner does its own scans, and the activity flag is then its to take.
        if (ledger.seats.isOwnerAlive()) {
            ledger.seats.strikeOutDead();
        } else if (ledger.needsScan()) {
            ledger.collectForAbsentOwner();
        }
    }

    void leave() {
        try {
            ledger.seats.leave(holder);
            ledger.collectForAbsentOwner();
        } finally {
            ledger.close();
        }
    }
}
