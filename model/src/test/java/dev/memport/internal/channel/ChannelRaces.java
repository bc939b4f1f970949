package dev.memport.internal.channel;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import dev.memport.internal.os.Users;
import dev.memport.internal.os.Words;
import dev.memport.model.Recycler;
import java.lang.foreign.Arena;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressMeta;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** A sender stamps an entry just as a receiver reads it, or goes to sleep. */
public final class ChannelRaces {
    // A slot is an entry's first cache line, then a signal word on a line of its own.
    private static final int TAG = 8;
    private static final int SIGNAL = 64;
    private static final Recycler SLOTS =
            new Recycler(() -> Arena.global().allocate(128, 128).address());

    private ChannelRaces() {}

    @JCStressTest
    @Outcome(id = "true, false", expect = FORBIDDEN, desc = "A torn message.")
    @Outcome(expect = ACCEPTABLE, desc = "Whole, or not yet sent.")
    @State
    public static class StampPublishes {
        private final long entry = SLOTS.take();

        @Actor
        public void sender() {
            Words.put(entry + TAG, 1);
            Entry.stamp(entry, 0, 0);
        }

        @Actor
        public void receiver(ZZ_Result result) {
            result.r1 = Entry.isStamped(entry, 0);
            result.r2 = Entry.tag(entry) == 1;
        }

        @Arbiter
        public void recycle(ZZ_Result result) {
            giveBack(entry);
        }
    }

    @JCStressTest
    @Outcome(id = "false, false", expect = FORBIDDEN, desc = "A lost wake-up.")
    @Outcome(expect = ACCEPTABLE, desc = "The sleeper saw the message, or was signalled.")
    @State
    public static class SleepAndWake {
        private final Sleeper end = new Sleeper(SLOTS.take());

        @Actor
        public void sender() {
            end.meetReceiver();
            Entry.stamp(end.entry, 0, 0);
            end.wake();
        }

        @Actor
        public void receiver() {
            end.waitForMessage();
        }

        @Arbiter
        public void judge(ZZ_Result result) {
            end.report(result);
        }
    }

    @JCStressTest
    @JCStressMeta(SleepAndWake.class)
    @State
    public static class WrongReleaseStamp {
        private final Sleeper end = new Sleeper(SLOTS.take());

        @Actor
        public void sender() {
            end.meetReceiver();
            Words.publish(end.entry, 1);
            end.wake();
        }

        @Actor
        public void receiver() {
            end.waitForMessage();
        }

        @Arbiter
        public void judge(ZZ_Result result) {
            end.report(result);
        }
    }

    private static void giveBack(long slot) {
        Words.put(slot, 0);
        Words.put(slot + TAG, 0);
        Words.put(slot + SIGNAL, 0);
        SLOTS.give(slot);
    }

    /** A real end that waits for its sender in its last look, and not in the kernel, so that no outcome rests on time. */
    private static final class Sleeper extends End {
        private static final ChannelSettings NO_SPIN = new ChannelSettings(0, "", 1, Users.NO_GROUP, 0, 0, false, null);

        private static final int MOST_SPINS = 20;

        final long entry;
        private volatile boolean receiverIsComing;
        private volatile boolean senderIsDone;
        private boolean missedMessage;

        Sleeper(long entry) {
            super(null, NO_SPIN, null, entry + SIGNAL);
            this.entry = entry;
        }

        // A sender is the faster of the two, and would otherwise nearly always be done before the race begins.
        void meetReceiver() {
            for (int spins = 0; spins < MOST_SPINS && !receiverIsComing; spins++) {
                Thread.onSpinWait();
            }
        }

        void wake() {
            wakeIfAsleep(entry + SIGNAL);
            senderIsDone = true;
        }

        void waitForMessage() {
            long start = System.nanoTime();
            receiverIsComing = true;
            try {
                await(start, FOREVER);
            } catch (InterruptedException e) {
                throw new IllegalStateException(e);
            }
        }

        void report(ZZ_Result result) {
            result.r1 = !missedMessage;
            result.r2 = Words.load(entry + SIGNAL) > 1;
            giveBack(entry);
        }

        @Override
        boolean isReady() {
            missedMessage |= !Entry.isStamped(entry, 0);
            while (missedMessage && !senderIsDone) {
                Thread.onSpinWait();
            }
            return true;
        }

        @Override
        boolean arePeersGone() {
            return false;
        }

        @Override
        void leave() {}
    }
}
