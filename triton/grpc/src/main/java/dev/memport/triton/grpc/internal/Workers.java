package dev.memport.triton.grpc.internal;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Runs a limited number of calls at once, and lets as many again wait. A fixed pool would do that too, but it takes its
 * threads in turn, while a cached one takes the thread that ran last and is still warm.
 */
final class Workers {
    private final ExecutorService threads = Executors.newCachedThreadPool(
            Thread.ofPlatform().name("memport-triton-grpc-", 0).daemon().factory());
    private final Queue<Runnable> waiting = new ArrayDeque<>();
    private final int limit;
    private int running;

    Workers(int limit) {
        this.limit = limit;
    }

    /** Returns whether the call will run. */
    boolean offer(Runnable call) {
        synchronized (this) {
            if (running == limit) {
                return waiting.size() < limit && waiting.add(call);
            }
            running++;
        }
        return start(call);
    }

    void drain(Duration timeout) throws InterruptedException {
        threads.shutdown();
        threads.awaitTermination(timeout.toNanos(), TimeUnit.NANOSECONDS);
    }

    /** Drops the calls that wait, and interrupts those that run. */
    synchronized void abort() {
        waiting.clear();
        threads.shutdownNow();
    }

    private boolean start(Runnable first) {
        try {
            threads.execute(() -> {
                for (Runnable call = first; call != null; call = next()) {
                    call.run();
                }
            });
            return true;
        } catch (RejectedExecutionException | OutOfMemoryError stoppedOrNoThreads) {
            synchronized (this) {
                running--;
            }
            return false;
        }
    }

    private synchronized @Nullable Runnable next() {
        // A model may have left it set.
        Thread.interrupted();
        if (waiting.isEmpty()) {
            running--;
        }
        return waiting.poll();
    }
}
