package dev.memport.tck.claims;

import static dev.memport.Capability.OUTLIVES_EXPORTER;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.PeerGoneException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** A channel whose ends are killed, paused, restarted or gone. */
public interface ChannelFailureClaims {
    @Test
    default void aKilledSenderLeavesNoTornMessageAndTheReceiverLearnsOfIt(Rig rig) throws InterruptedException {
        Receiver receiver =
                rig.own(rig.channel().capacity(1024).failWhenPeersGone(true).openReceiver());
        Peer victim = rig.peer();
        victim.start(Messages::flood);
        Region first = rig.own(Messages.next(receiver));
        long base = Slab.of(first).offsetOf(first);
        AtomicLong received = new AtomicLong(1);
        Task draining = Task.start(() -> {
            while (true) {
                try (Region region = Messages.next(receiver)) {
                    long tag = received.getAndIncrement();
                    assertThat(region.tag()).isEqualTo(tag);
                    assertThat(region.type()).isEqualTo(Messages.floodType(tag));
                    assertThat(Slab.of(region).offsetOf(region)).isEqualTo(base + Messages.floodOffset(tag));
                }
            }
        });
        Await.until("messages flow", () -> received.get() > 10_000 || draining.hasEnded());
        victim.kill();
        assertThatThrownBy(draining::join).isInstanceOf(PeerGoneException.class);
        assertThat(receiver.hasSenders()).isFalse();

        Sender successor = rig.sender();
        Messages.drain(receiver);
        Messages.send(rig, successor, -1);
        assertThat(Messages.receive(receiver)).isEqualTo(-1);
    }

    @Test
    default void aPausedSenderBlocksNoOther(Rig rig) throws InterruptedException {
        Receiver receiver = rig.own(rig.channel().capacity(256).openReceiver());
        Peer flooder = rig.peer();
        flooder.start(Messages::flood);
        rig.own(Messages.next(receiver));
        AtomicLong others = new AtomicLong();
        Task draining = Task.start(() -> {
            for (long expected = 1; others.get() < 3; ) {
                try (Region region = Messages.next(receiver)) {
                    if (region.tag() < 0) {
                        others.incrementAndGet();
                    } else {
                        assertThat(region.tag()).isEqualTo(expected++);
                    }
                }
            }
        });
        Region empty = rig.own(rig.device().allocate(0));
        for (int round = 1; round <= 3; round++) {
            flooder.resume();
            flooder.pause();
            try (Sender other = rig.sender()) {
                other.send(empty, -1);
            }
            long sent = round;
            Await.until("the other sender's message comes", () -> others.get() == sent || draining.hasEnded());
        }
        draining.join();
        flooder.kill();
        Messages.drain(receiver);
    }

    @Test
    default void aRestartedReceiverGetsEveryUnclaimedMessageAndNoneTwice(Rig rig) throws InterruptedException {
        Messages.sendRange(rig, rig.sender(), 1, 6);
        Peer peer = rig.peer();
        Remote<Receiver> closing = peer.keep(Site::receiver);
        assertThat(closing.<List<Long>>get(end -> Messages.receiveMany(end, 2))).containsExactly(1L, 2L);
        closing.run(Receiver::close);
        assertThat(peer.<Long>get(site -> Messages.next(site.receiver()).tag())).isEqualTo(3);
        peer.kill();

        rig.overwriteFreeMemory();
        Receiver restarted = rig.receiver();
        assertThat(Messages.receiveMany(restarted, 3)).containsExactly(4L, 5L, 6L);
        assertThat(restarted.poll()).isNull();
    }

    @Test
    default void aReceiverKilledInMidStreamTakesAtMostOneMessageWithIt(Rig rig) throws InterruptedException {
        Sender sender = rig.own(rig.channel().capacity(1024).openSender());
        Region progress = rig.own(rig.device().allocate(8));
        Handle progressHandle = progress.export();
        Region payload = rig.allocate(POOLED, 1);
        Peer victim = rig.peer();
        victim.start(site -> {
            Region lastTag = site.importRegion(progressHandle);
            for (Receiver receiver = site.receiver(); ; ) {
                try (Region region = receiver.receive()) {
                    lastTag.copyFrom(new long[] {region.tag()});
                }
            }
        });
        long sent = 0;
        while (sent < 3000) {
            assertThat(sender.send(payload, ++sent, Await.PATIENCE)).isTrue();
        }
        victim.kill();

        long noted = Stamp.read(progress);
        List<Long> rest = Messages.drain(rig.receiver());
        assertThat(sent - rest.size()).as("last message claimed").isBetween(noted, noted + 1);
        assertThat(rest)
                .isEqualTo(LongStream.rangeClosed(sent - rest.size() + 1, sent)
                        .boxed()
                        .toList());
    }

    @Test
    default void aQueuedMessageNeverExpiresWhileEitherEndIsOpen(Rig rig) throws InterruptedException {
        Duration timeout = Duration.ofMillis(10);
        rig.settings().transferTimeout(timeout);
        Sender sender = rig.sender();
        Messages.sendRange(rig, sender, 1, 2);
        rig.outlastTransfer(timeout.multipliedBy(5));
        rig.overwriteFreeMemory();

        Peer peer = rig.peer();
        peer.run(site -> site.settings().transferTimeout(timeout));
        Remote<Receiver> receiver = peer.keep(Site::receiver);
        sender.close();
        peer.pause();
        rig.outlastTransfer(timeout.multipliedBy(5));
        rig.overwriteFreeMemory();
        peer.resume();
        assertThat(receiver.<List<Long>>get(end -> Messages.receiveMany(end, 2)))
                .containsExactly(1L, 2L);
    }

    @Test
    default void withBothEndsGoneAMessageWaitsAsATransferDoes(Rig rig) throws InterruptedException {
        try (Sender sender = rig.sender()) {
            Messages.send(rig, sender, 1);
        }
        rig.outlastTransfer(Duration.ofMillis(20));
        rig.overwriteFreeMemory();
        assertThat(rig.peer().<Long>get(site -> Messages.receive(site.receiver())))
                .isEqualTo(1);
    }

    @Test
    default void withBothEndsGoneAMessageExpiresAsATransferDoes(Rig rig) throws InterruptedException {
        rig.settings().transferTimeout(Duration.ofMillis(10));
        try (Sender sender = rig.sender()) {
            Messages.send(rig, sender, 1);
        }
        Await.until("limbo is empty", () -> rig.memport().stats().limboRegions() == 0);
        Receiver late = rig.receiver();
        assertThat(late.poll()).isNull();
        Messages.send(rig, rig.sender(), 2);
        assertThat(Messages.receive(late)).isEqualTo(2);
    }

    @Test
    @OnlyIf(has = OUTLIVES_EXPORTER)
    default void aKilledSendersMessagesWaitForAReceiverThatNeverMetIt(Rig rig) throws InterruptedException {
        Duration timeout = Duration.ofMillis(10);
        rig.settings().transferTimeout(timeout);
        Receiver receiver = rig.own(rig.channel().failWhenPeersGone(true).openReceiver());
        Peer victim = rig.peer();
        victim.run(site -> {
            site.settings().transferTimeout(timeout);
            Messages.sendRange(site, site.sender(), 1, 3);
        });
        victim.kill();
        rig.outlastTransfer(timeout.multipliedBy(5));
        assertThat(Messages.receiveMany(receiver, 3)).containsExactly(1L, 2L, 3L);
        assertThatThrownBy(() -> Messages.next(receiver)).isInstanceOf(PeerGoneException.class);
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void aMessageWhoseMemoryDiedWithItsSenderIsDroppedWithAnError(Rig rig) throws InterruptedException {
        Receiver receiver = rig.receiver();
        Peer victim = rig.peer();
        victim.run(site -> Messages.send(site, site.sender(), 1));
        victim.kill();
        assertThatThrownBy(receiver::poll).isInstanceOf(PeerGoneException.class);
        assertThat(receiver.poll()).isNull();
        Messages.send(rig, rig.sender(), 2);
        assertThat(Messages.receive(receiver)).isEqualTo(2);
    }

    @Test
    default void aWaitingSenderLearnsThatItsReceiverWasKilled(Rig rig) throws InterruptedException {
        Sender sender =
                rig.own(rig.channel().capacity(1).failWhenPeersGone(true).openSender());
        Messages.send(rig, sender, 1);
        Task waiting = Task.start(() -> Messages.send(rig, sender, 2)).awaitAsleep();
        Peer victim = rig.peer();
        victim.run(Site::receiver);
        waiting.awaitAsleep();
        victim.kill();
        assertThatThrownBy(waiting::join).isInstanceOf(PeerGoneException.class);
        assertThat(sender.hasReceiver()).isFalse();
        assertThat(Messages.receive(rig.receiver())).isEqualTo(1);
    }

    @Test
    default void byDefaultAReceiverWaitsForANewSender(Rig rig) throws InterruptedException {
        Receiver receiver = rig.receiver();
        Task waiting = Task.start(() -> Messages.receive(receiver)).awaitAsleep();
        rig.peer().run(site -> site.sender().close());
        waiting.awaitAsleep();
        Messages.send(rig, rig.sender(), 1);
        waiting.join();
    }
}
