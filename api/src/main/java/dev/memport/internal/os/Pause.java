package dev.memport.internal.os;

import java.util.concurrent.locks.LockSupport;

/** The pause between two tries of a call that cannot be interrupted. */
public final class Pause {
    private Pause() {}

    /** Sleeps for up to {@code nanos}. A pending interrupt would end every park at once, so it is put aside meanwhile. */
    public static void keepingInterrupt(long nanos) {
        boolean interrupted = Thread.interrupted();
        LockSupport.parkNanos(nanos);
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
