package dev.memport.internal.os;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.channels.AsynchronousCloseException;
import java.nio.channels.spi.AbstractInterruptibleChannel;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;

/** Sleeps on the low half of a shared word. A sleep may end early, so callers check their condition again. */
public final class Futex {
    private static final long WAIT = 0;
    private static final long WAKE = 1;

    private Futex() {}

    /** Changes the word, so that nobody starts a sleep on its old value, and wakes every sleeper. Bit 0 is kept. */
    public static void signal(long address) {
        long old;
        do {
            old = Words.load(address);
        } while (!Words.swap(address, old, old + 2));
        wake(address);
    }

    public static void wake(long address) {
        Linux.call(Linux.FUTEX, address, WAKE, Integer.MAX_VALUE, 0);
    }

    /** Sleeps while the word is {@code expected}. It ignores interrupts and occupies a virtual thread's carrier. */
    public static void sleepUninterruptibly(long address, long expected, long nanos) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment timeout = arena.allocate(16, 8);
            timeout.set(ValueLayout.JAVA_LONG, 0, nanos / 1_000_000_000);
            timeout.set(ValueLayout.JAVA_LONG, 8, nanos % 1_000_000_000);
            Linux.call(Linux.FUTEX, address, WAIT, expected & 0xffffffffL, timeout.address());
        }
    }

    /**
     * Sleeps while the word is {@code expected}. An interrupt {@link #signal}s the word and stays set on the thread.
     * Nothing touches the word after this returns.
     */
    public static void sleep(long address, long expected, long nanos) {
        if (Thread.currentThread().isVirtual()) {
            sleepOffCarrier(address, expected, nanos);
        } else {
            new InterruptibleSleep(address).run(expected, nanos);
        }
    }

    // A native call keeps its carrier, so a platform thread sleeps in the virtual one's place.
    private static void sleepOffCarrier(long address, long expected, long nanos) {
        CompletableFuture<?> sleep =
                CompletableFuture.runAsync(() -> sleepUninterruptibly(address, expected, nanos), Sleepers.THREADS);
        try {
            sleep.get();
        } catch (InterruptedException e) {
            signal(address);
            sleep.join();
            Thread.currentThread().interrupt();
        } catch (ExecutionException e) {
            throw Linux.unchecked(e);
        }
    }

    private static final class Sleepers {
        static final Executor THREADS = Executors.newCachedThreadPool(
                Thread.ofPlatform().daemon().name("memport-sleeper-", 0).factory());
    }

    /** The JDK closes such a channel when its thread is interrupted: the one public hook into an interrupt. */
    private static final class InterruptibleSleep extends AbstractInterruptibleChannel {
        private final long address;
        private boolean over;

        InterruptibleSleep(long address) {
            this.address = address;
        }

        void run(long expected, long nanos) {
            begin();
            try {
                sleepUninterruptibly(address, expected, nanos);
            } finally {
                synchronized (this) {
                    over = true;
                }
                try {
                    end(true);
                } catch (AsynchronousCloseException interrupted) {
                    // The interrupt status is still set, and the caller acts on it.
                }
            }
        }

        @Override
        protected synchronized void implCloseChannel() throws IOException {
            if (!over) {
                signal(address);
            }
        }
    }
}
