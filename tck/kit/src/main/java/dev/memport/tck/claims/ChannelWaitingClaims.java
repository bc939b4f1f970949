package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.NEVER;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Task;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;

/** How a channel's ends wait. */
public interface ChannelWaitingClaims {
    @Test
    default void aSleepingReceiverIsWokenByAnotherProcess(Rig rig) {
        Receiver receiver = rig.receiver();
        Task waiting = Task.start(() -> {
                    try (Region region = receiver.receive()) {
                        assertThat(region.tag()).isEqualTo(1);
                    }
                })
                .awaitAsleep();
        rig.peer().run(site -> Messages.send(site, site.sender(), 1));
        waiting.join();
    }

    @Test
    default void aSleepingSenderIsWokenByAnotherProcess(Rig rig) throws InterruptedException {
        Sender sender = rig.own(rig.channel().capacity(1).openSender());
        Messages.send(rig, sender, 1);
        Region second = rig.allocate(POOLED, 2);
        Task waiting = Task.start(() -> sender.send(second, 2)).awaitAsleep();
        assertThat(rig.peer().<List<Long>>get(site -> Messages.receiveMany(site.receiver(), 2)))
                .containsExactly(1L, 2L);
        waiting.join();
    }

    @Test
    default void everyMessageWakesASleeperWhichNeedNotWaitForATimer(Rig rig) {
        // So many that the kit runs out of patience if each has to be found by a sleeper's periodic look.
        int count = 2000;
        Receiver receiver =
                rig.own(rig.channel().capacity(1).spin(Duration.ZERO).openReceiver());
        Peer peer = rig.peer();
        peer.start(site -> Messages.sendRange(
                site, site.own(site.channel().spin(Duration.ZERO).openSender()), 1, count));
        Task.start(() -> assertThat(Messages.receiveMany(receiver, count)).isSorted())
                .join();
        peer.join();
    }

    @Test
    default void aCallSpinsForAsLongAsTheCallerSet(Rig rig) throws InterruptedException {
        Receiver receiver = rig.own(rig.channel().spin(NEVER).openReceiver());
        Task waiting = Task.start(() -> Messages.receive(receiver)).awaitSpinning();
        Messages.send(rig, rig.sender(), 1);
        waiting.join();
    }

    @Test
    default void aTimedCallWaitsItsTimeHoweverLongItSpins(Rig rig) throws InterruptedException {
        Duration timeout = Duration.ofMillis(20);
        for (Duration spin : List.of(Duration.ZERO, NEVER)) {
            try (Receiver receiver = rig.channel().spin(spin).openReceiver()) {
                long start = System.nanoTime();
                Task.start(() -> assertThat(receiver.receive(timeout)).isNull()).join();
                assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(timeout.toNanos());
                assertThat(receiver.receive(Duration.ZERO)).isNull();
            }
        }
    }

    @Test
    default void aWaitingCallCanBeInterruptedAndLosesNothing(Rig rig) throws InterruptedException {
        Sender full = rig.own(rig.memport().channel("full").capacity(1).openSender());
        Region empty = rig.own(rig.device().allocate(0));
        full.send(empty, 1);
        Receiver idle = rig.receiver();
        Receiver spinning =
                rig.own(rig.memport().channel("spinning").spin(NEVER).openReceiver());

        assertInterruptible(Task.start(spinning::receive).awaitSpinning());
        for (Task.Body call : List.<Task.Body>of(idle::receive, () -> full.send(empty, 2))) {
            assertInterruptible(Task.start(call).awaitAsleep());
            assertInterruptible(Task.startVirtual(call).awaitAsleep());
        }
        Messages.send(rig, rig.sender(), 3);
        assertThat(Messages.receive(idle)).isEqualTo(3);
        Receiver drain = rig.own(rig.memport().receiver("full"));
        assertThat(rig.own(Messages.next(drain)).tag()).isEqualTo(1);
        assertThat(drain.poll()).isNull();
    }

    @Test
    default void closingAnEndOrItsMemportEndsAWaitOnIt(Rig rig) throws InterruptedException {
        Receiver receiver = rig.own(rig.memport().receiver("idle"));
        Sender sender = rig.own(rig.channel().capacity(1).openSender());
        Region empty = rig.own(rig.device().allocate(0));
        sender.send(empty);
        Receiver last = rig.own(rig.memport().receiver("last"));

        assertEndedBy(receiver::close, receiver::receive);
        assertEndedBy(sender::close, () -> sender.send(empty));
        Messages.next(rig.receiver()).close();
        assertEndedBy(rig::closeMemport, last::receive);
    }

    @Test
    default void waitingVirtualThreadsLeaveRoomForOthers(Rig rig) {
        int count = 2 * Runtime.getRuntime().availableProcessors() + 2;
        for (Duration spin : List.of(Duration.ZERO, NEVER)) {
            CountDownLatch waiting = new CountDownLatch(count);
            List<Task> tasks = new ArrayList<>();
            for (int i = 0; i < count; i++) {
                Receiver receiver =
                        rig.own(rig.memport().channel(spin + "-" + i).spin(spin).openReceiver());
                tasks.add(Task.startVirtual(() -> {
                    waiting.countDown();
                    Messages.receive(receiver);
                }));
            }
            Task.startVirtual(() -> {
                        waiting.await();
                        // Each hand-over puts this thread in another of the scheduler's queues.
                        for (int turn = 0; turn < 50; turn++) {
                            Task.start(() -> {}).join();
                            Task.startVirtual(() -> {}).join();
                        }
                        for (int i = 0; i < count; i++) {
                            Messages.send(rig, rig.own(rig.memport().sender(spin + "-" + i)), i);
                        }
                    })
                    .join();
            tasks.forEach(Task::join);
        }
    }

    private static void assertInterruptible(Task waiting) {
        waiting.interrupt();
        assertThatThrownBy(waiting::join).hasCauseInstanceOf(InterruptedException.class);
    }

    private static void assertEndedBy(Runnable close, Task.Body call) {
        Task waiting = Task.start(call).awaitAsleep();
        close.run();
        assertThatThrownBy(waiting::join).isInstanceOf(IllegalStateException.class);
    }
}
