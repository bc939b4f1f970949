package dev.memport.internal.core;

import dev.memport.internal.os.Log;
import java.util.concurrent.locks.LockSupport;

/**
 * The background thread of a {@link MemportImpl}. It outlives a close for as long as a caller's arena, or another
 * process, holds memory that needs this one.
 */
final class Collector implements Runnable {
    // A killed process must lose its references within a second, which takes one run. Waking costs more than the run.
    private static final long TICK_NANOS = 400_000_000;
    private static final long IDLE_TICK_NANOS = 750_000_000;
    private static final long LEAST_NANOS_BETWEEN_SWEEPS = 4_000_000_000L;
    // A sweep lists all of /dev/shm, so a crowded one is swept less often.
    private static final long IDLE_PER_SWEEP = 10_000;

    private final MemportImpl memport;
    private final Thread thread;

    Collector(MemportImpl memport) {
        this.memport = memport;
        thread = new Thread(null, this, "memport-collector", 0, false);
        thread.setDaemon(true);
    }

    void start() {
        thread.start();
    }

    void wake() {
        LockSupport.unpark(thread);
    }

    @Override
    public void run() {
        long nextSweep = System.nanoTime() + LEAST_NANOS_BETWEEN_SWEEPS;
        String lastFailure = "";
        long pause = TICK_NANOS;
        for (boolean more = true; more; ) {
            LockSupport.parkNanos(this, pause);
            // An interrupt from a container's clean-up must neither end this thread nor make it spin.
            Thread.interrupted();
            try {
                more = memport.tick();
                pause = memport.hasWaitingMemory() ? TICK_NANOS : IDLE_TICK_NANOS;
                long start = System.nanoTime();
                if (more && start - nextSweep >= 0) {
                    nextSweep = start + LEAST_NANOS_BETWEEN_SWEEPS;
                    memport.sweep();
                    nextSweep += Math.min((System.nanoTime() - start) * IDLE_PER_SWEEP, 60_000_000_000L);
                }
            } catch (RuntimeException | Error e) {
                // Nothing else would take a dead process's references away, so even an Error must not end this thread.
                if (!lastFailure.equals(e.toString())) {
                    lastFailure = e.toString();
                    Log.warn("Collecting failed, and will be tried again", e);
                }
            }
        }
    }
}
