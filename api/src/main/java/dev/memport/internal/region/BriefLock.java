package dev.memport.internal.region;

import dev.memport.internal.os.Pause;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * A lock for a few instructions that one thread nearly always has to itself. It takes one atomic operation where a
 * monitor takes two. It is neither fair nor reentrant.
 */
@SuppressWarnings("UnusedVariable") // LOCKED uses the last field, and the rest keep neighbours off its cache line.
public class BriefLock {
    private static final VarHandle LOCKED = Fields.of(MethodHandles.lookup(), "locked", long.class);
    private static final int SPINS_BEFORE_SLEEPING = 100;

    private long pad0, pad1, pad2, pad3, pad4, pad5, pad6, pad7, pad8, pad9, pad10, pad11, pad12, pad13;
    private long locked;

    public final void lock() {
        if (!LOCKED.compareAndSet(this, 0L, 1L)) {
            awaitTurn();
        }
    }

    public final void unlock() {
        LOCKED.setRelease(this, 0L);
    }

    private void awaitTurn() {
        for (long tries = 0; (long) LOCKED.getOpaque(this) != 0 || !LOCKED.compareAndSet(this, 0L, 1L); tries++) {
            if (tries < SPINS_BEFORE_SLEEPING) {
                Thread.onSpinWait();
            } else {
                Pause.keepingInterrupt(1000);
            }
        }
    }
}
