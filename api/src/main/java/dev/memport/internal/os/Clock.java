package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Deadlines that processes share. They are on {@code CLOCK_BOOTTIME}, which setting the wall clock does not move. */
public final class Clock {
    /** The latest deadline that fits the 40 bits that shared words give it: 34 years after boot. */
    public static final long LATEST = (1L << 40) - 1;

    private static final int CLOCK_BOOTTIME = 7;

    private Clock() {}

    /** Returns the milliseconds since boot, with no system call. */
    public static long millis() {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment time = arena.allocate(16, 8);
            int result = (int) Libc.CLOCK_GETTIME.invokeExact(CLOCK_BOOTTIME, time.address());
            if (result != 0) {
                throw new IllegalStateException("This kernel has no CLOCK_BOOTTIME");
            }
            return time.get(JAVA_LONG, 0) * 1000 + time.get(JAVA_LONG, 8) / 1_000_000;
        } catch (Throwable failure) {
            throw Linux.unchecked(failure);
        }
    }

    /**
     * Returns a deadline that is at least {@code millis} away, or 17 years. Even that one moves with the clock, since a
     * ticket's deadline is what tells it from an earlier one with the same nonce.
     */
    public static long deadlineIn(long millis) {
        return Math.min(millis() + Math.clamp(millis, 0, LATEST / 2) + 1, LATEST);
    }

    /** Returns a caller's duration in nanoseconds, saturated, and refuses a negative one. */
    public static long nanos(Duration duration, String what) {
        if (duration.isNegative()) {
            throw new IllegalArgumentException("The " + what + " is " + duration + "; give zero or more");
        }
        return TimeUnit.NANOSECONDS.convert(duration);
    }

    private static final class Libc {
        static final MethodHandle CLOCK_GETTIME =
                Linux.libc("clock_gettime", FunctionDescriptor.of(JAVA_INT, JAVA_INT, JAVA_LONG));
    }
}
