package dev.memport.triton.client;

import dev.memport.triton.TritonException;
import dev.memport.triton.TritonException.Code;
import dev.memport.triton.internal.wire.Transport;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** When a caller stops waiting. That ends nothing but the wait. */
record Deadline(long start, long nanos) {
    static Deadline after(Duration timeout) {
        return new Deadline(System.nanoTime(), TimeUnit.NANOSECONDS.convert(timeout));
    }

    static Deadline never() {
        return new Deadline(System.nanoTime(), Long.MAX_VALUE);
    }

    static Duration positive(Duration timeout) {
        if (!timeout.isPositive()) {
            throw new IllegalArgumentException("A timeout must be positive, not " + timeout);
        }
        return timeout;
    }

    long remainingNanos() {
        return nanos - (System.nanoTime() - start);
    }

    /** Throws if nothing further should be started. */
    void check() {
        if (Thread.currentThread().isInterrupted()) {
            throw new TritonException(Code.CANCELLED, "Interrupted while waiting for Triton");
        }
        if (remainingNanos() <= 0) {
            throw exceeded();
        }
    }

    <T> T await(CompletableFuture<T> future) {
        try {
            return future.get(remainingNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new TritonException(Code.CANCELLED, "Interrupted while waiting for Triton", e);
        } catch (TimeoutException e) {
            throw exceeded();
        } catch (ExecutionException e) {
            Throwable cause = e.getCause() instanceof Transport.Lost lost ? lost.reason() : e.getCause();
            // A new exception has the stack of the thread that waited.
            throw cause instanceof TritonException failure
                    ? new TritonException(failure.code(), failure.getMessage(), e.getCause())
                    : new TritonException(Code.INTERNAL, "The call to Triton failed: " + cause, cause);
        }
    }

    private TritonException exceeded() {
        return new TritonException(
                Code.DEADLINE_EXCEEDED,
                "Triton did not answer within " + TimeUnit.NANOSECONDS.toMillis(nanos) + " ms; raise the timeout");
    }
}
