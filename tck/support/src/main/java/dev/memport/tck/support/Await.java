package dev.memport.tck.support;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** Waits on a condition, so that no test depends on how fast the machine is. */
public final class Await {
    /** How long a test waits for something that must happen before it fails. */
    public static final Duration PATIENCE = Duration.ofMinutes(2);

    private Await() {}

    /** Returns once {@code condition} holds, and fails with {@code what} if it never does. */
    public static void until(String what, BooleanSupplier condition) {
        long start = System.nanoTime();
        while (!condition.getAsBoolean()) {
            if (System.nanoTime() - start > PATIENCE.toNanos()) {
                throw new AssertionError("Gave up waiting until " + what);
            }
            if (Thread.interrupted()) {
                throw interrupted(new InterruptedException(what));
            }
            LockSupport.parkNanos(5_000_000);
        }
    }

    static AssertionError interrupted(InterruptedException cause) {
        Thread.currentThread().interrupt();
        return new AssertionError("Interrupted while waiting", cause);
    }
}
