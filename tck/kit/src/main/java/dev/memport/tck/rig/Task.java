package dev.memport.tck.rig;

import dev.memport.tck.support.Await;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Work on another thread, whose failure is thrown by {@link #join}. */
public final class Task {
    private static final int STEADY_SAMPLES = 8;

    private final CompletableFuture<Path> kernelThread = new CompletableFuture<>();
    private final Thread thread;
    private volatile @Nullable Throwable failure;

    /** What a task does. */
    public interface Body {
        void run() throws Exception;
    }

    /** What each of several tasks does. */
    public interface NumberedBody {
        void run(int number) throws Exception;
    }

    private Task(Thread.Builder builder, Body body) {
        thread = builder.unstarted(() -> {
            try {
                kernelThread.complete(Path.of("/proc/thread-self").toRealPath());
                body.run();
            } catch (Throwable e) {
                failure = e;
            }
        });
        thread.start();
    }

    /** Starts a platform thread. */
    public static Task start(Body body) {
        return new Task(Thread.ofPlatform().daemon(), body);
    }

    /** Starts a virtual thread. */
    public static Task startVirtual(Body body) {
        return new Task(Thread.ofVirtual(), body);
    }

    /** Starts {@code count} threads, platform and virtual in turn. */
    public static List<Task> startMixed(int count, NumberedBody body) {
        return IntStream.range(0, count)
                .mapToObj(i -> i % 2 == 0 ? start(() -> body.run(i)) : startVirtual(() -> body.run(i)))
                .toList();
    }

    /** Waits until the thread sleeps and stays asleep, and fails if it ends first. */
    public Task awaitAsleep() {
        awaitSteady("sleeps", () -> thread.isVirtual() ? thread.getState() != Thread.State.RUNNABLE : isIn('S'));
        return this;
    }

    /** Waits until a platform thread runs without sleeping, and fails if it ends first. */
    public Task awaitSpinning() {
        awaitSteady("spins", () -> isIn('R'));
        return this;
    }

    /** Tells whether {@link #join} would return or throw at once. */
    public boolean hasEnded() {
        return !thread.isAlive();
    }

    /** Interrupts the thread. */
    public void interrupt() {
        thread.interrupt();
    }

    /** Waits for the end and throws what the body threw, a checked exception as the cause of an error. */
    public void join() {
        try {
            if (!thread.join(Await.PATIENCE)) {
                AssertionError stuck = new AssertionError("A thread did not end; this is where it is");
                stuck.setStackTrace(thread.getStackTrace());
                throw stuck;
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw unchecked(e);
        }
        Throwable thrown = failure;
        if (thrown != null) {
            throw unchecked(thrown);
        }
    }

    static RuntimeException unchecked(Throwable cause) {
        return switch (cause) {
            case RuntimeException exception -> exception;
            case Error error -> throw error;
            default -> throw new AssertionError(cause);
        };
    }

    private void awaitSteady(String what, BooleanSupplier state) {
        AtomicInteger samples = new AtomicInteger();
        Await.until("a waiting thread " + what, () -> {
            if (!thread.isAlive()) {
                join();
                throw new AssertionError("The call returned instead of waiting");
            }
            samples.set(state.getAsBoolean() ? samples.get() + 1 : 0);
            return samples.get() == STEADY_SAMPLES;
        });
    }

    private boolean isIn(char state) {
        try {
            return kernelThread.isDone()
                    && Files.readString(kernelThread.join().resolve("status")).contains("State:\t" + state);
        } catch (IOException e) {
            if (thread.isAlive()) {
                throw new UncheckedIOException(e);
            }
            return false;
        }
    }
}
