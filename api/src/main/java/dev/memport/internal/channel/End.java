package dev.memport.internal.channel;

import dev.memport.PeerGoneException;
import dev.memport.internal.os.Futex;
import dev.memport.internal.os.Words;

/**
 * What senders and receivers share: waiting, and closing safely under a waiter. The file is touched only under this
 * object's lock, or by a counted sleeper.
 *
 * <p>A sleeper sets bit 0 of its signal word and then looks again; the other side makes its change and then looks at the
 * bit. Only sleepers clear it, so a peer that is killed halfway hides it from nobody.
 */
abstract class End implements AutoCloseable {
    static final long FOREVER = Long.MAX_VALUE;

    private static final long ASLEEP = 1;
    // Bounds the wait for a peer that was killed just before its wake-up call, or for news of its death.
    private static final long LONGEST_SLEEP_NANOS = 500_000_000;
    // Yielding is not enough: the scheduler can serve a queue of yielding threads for ever, and never look at another.
    private static final long LONGEST_VIRTUAL_SPIN_NANOS = 1_000_000;
    private static final int SPINS_BETWEEN_CLOCK_READS = 32;

    final Channels channels;
    final ChannelSettings settings;
    final ChannelFile channel;

    private final long signal;
    private boolean closed;
    private int sleepers;

    End(Channels channels, ChannelSettings settings, ChannelFile channel, long signal) {
        this.channels = channels;
        this.settings = settings;
        this.channel = channel;
        this.signal = signal;
    }

    /** Tells whether a call would now get somewhere. The lock is held. */
    abstract boolean isReady();

    /** Tells whether the other side has been there and is gone. The lock is held. */
    abstract boolean arePeersGone();

    /** Lets go of all but the file, and wakes the other side. The lock is held. */
    abstract void leave();

    static void wakeIfAsleep(long signal) {
        if ((Words.load(signal) & ASLEEP) != 0) {
            Futex.signal(signal);
        }
    }

    /** Also called by a new end, whose predecessor may have been killed in its sleep. */
    final void clearAsleep() {
        long old;
        do {
            old = Words.load(signal);
        } while (!Words.swap(signal, old, old & ~ASLEEP));
    }

    final void requireOpen() {
        if (closed) {
            throw new IllegalStateException("This end of " + settings + " is closed. Keep it and its Memport open.");
        }
    }

    /** Returns true when a call is worth trying again, and false once {@code timeoutNanos} have passed since start. */
    final boolean await(long start, long timeoutNanos) throws InterruptedException {
        boolean virtual = Thread.currentThread().isVirtual();
        long spinNanos = Math.min(settings.spinNanos(), virtual ? LONGEST_VIRTUAL_SPIN_NANOS : FOREVER);
        long lastLook = 0;
        for (long waited = System.nanoTime() - start; waited < timeoutNanos; waited = System.nanoTime() - start) {
            if (Thread.interrupted()) {
                throw new InterruptedException("Interrupted while waiting on " + settings);
            }
            if (waited < spinNanos ? spin() : sleep(Math.min(timeoutNanos - waited, LONGEST_SLEEP_NANOS))) {
                return true;
            }
            // A caller may spin for ever, and must still learn of a death.
            if (waited < spinNanos && waited - lastLook > LONGEST_SLEEP_NANOS) {
                lastLook = waited;
                isReadyElseCheckPeers();
            }
            if (virtual) {
                Thread.yield();
            }
        }
        isReadyElseCheckPeers();
        return false;
    }

    @Override
    public final synchronized void close() {
        if (closed) {
            return;
        }
        closed = true;
        channels.forget(this);
        try {
            awaitSleepers();
            leave();
        } finally {
            ChannelLife.leave(channel);
        }
    }

    private boolean spin() {
        for (int spins = 0; spins < SPINS_BETWEEN_CLOCK_READS; spins++) {
            // Locked for each look, so that another thread's call or close gets its turn.
            synchronized (this) {
                requireOpen();
                if (isReady()) {
                    return true;
                }
            }
            Thread.onSpinWait();
        }
        return false;
    }

    private boolean sleep(long nanos) {
        long expected;
        synchronized (this) {
            requireOpen();
            do {
                expected = Words.load(signal) | ASLEEP;
            } while (!Words.swap(signal, expected & ~ASLEEP, expected) && Words.load(signal) != expected);
            sleepers++;
        }
        try {
            if (!isReadyElseCheckPeers()) {
                Futex.sleep(signal, expected, nanos);
            }
        } finally {
            synchronized (this) {
                if (--sleepers == 0) {
                    clearAsleep();
                    if (closed) {
                        notifyAll();
                    }
                }
            }
        }
        synchronized (this) {
            requireOpen();
            return isReady();
        }
    }

    private synchronized boolean isReadyElseCheckPeers() {
        requireOpen();
        // Asked first: a peer's last message is in place by the time that it is seen to be gone.
        boolean gone = settings.failWhenPeersGone() && arePeersGone();
        boolean ready = isReady();
        if (gone && !ready) {
            throw new PeerGoneException("The other side of " + settings
                    + " has closed or was killed. Restart it, or stop using the channel.");
        }
        return ready;
    }

    private void awaitSleepers() {
        boolean interrupted = false;
        while (sleepers > 0) {
            Futex.signal(signal);
            try {
                wait();
            } catch (InterruptedException e) {
                interrupted = true;
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
