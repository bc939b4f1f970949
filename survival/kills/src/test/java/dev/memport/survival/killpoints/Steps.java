package dev.memport.survival.killpoints;

import dev.memport.tck.support.Await;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;

/**
 * Stops a thread just before one of its steps: a write that other processes can see. {@link SteppingClasses} puts the
 * calls to it into a copy of memport, so the released jars have no failure points.
 */
public final class Steps {
    static final String STOPPED = "stopped";
    static final String RESUME = "resume";
    static final String FINISHED = "finished";

    private static final boolean ARM = System.getProperty("os.arch").equals("aarch64");
    private static final long FCNTL = ARM ? 25 : 72;
    private static final long OPENAT = ARM ? 56 : 257;
    private static final long F_OFD_SETLK = 37;
    private static final long O_CREAT = 0x40;
    // pwrite, fchmod, fchown, futex, mkdirat, unlinkat, fallocate, renameat2
    private static final Set<Long> OTHER_WRITES =
            ARM ? Set.of(68L, 52L, 55L, 98L, 34L, 35L, 47L, 276L) : Set.of(18L, 91L, 93L, 202L, 258L, 263L, 285L, 316L);

    private static volatile Thread watched;
    private static int left;
    private static Path signals;

    private Steps() {}

    interface Operation {
        void run() throws Exception;
    }

    /** Runs an operation, and stops it after {@code steps} steps until the test says to go on. */
    static void stopAfter(int steps, Path folder, Operation operation) throws Exception {
        left = steps;
        signals = folder;
        watched = Thread.currentThread();
        try {
            operation.run();
        } finally {
            watched = null;
            Files.createFile(folder.resolve(FINISHED));
        }
    }

    public static void beforeWord() {
        if (Thread.currentThread().equals(watched) && left-- == 0) {
            try {
                Files.createFile(signals.resolve(STOPPED));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            Await.until("the test resumes this thread", () -> Files.exists(signals.resolve(RESUME)));
        }
    }

    public static void beforeSystemCall(long number, long second, long third) {
        if ((number == FCNTL && second == F_OFD_SETLK)
                || (number == OPENAT && (third & O_CREAT) != 0)
                || OTHER_WRITES.contains(number)) {
            beforeWord();
        }
    }
}
