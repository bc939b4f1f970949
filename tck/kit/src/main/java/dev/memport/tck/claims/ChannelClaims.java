package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.NameTakenException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** A channel as a named, bounded, ordered queue. */
public interface ChannelClaims {
    @Test
    default void aReceiverMayStartFirst(Rig rig) throws InterruptedException {
        Receiver receiver = rig.receiver();
        assertThat(receiver.poll()).isNull();
        assertThat(receiver.hasSenders()).isFalse();
        rig.peer().run(site -> Messages.send(site, site.sender(), 1));
        assertThat(receiver.hasSenders()).isTrue();
        assertThat(Messages.receive(receiver)).isEqualTo(1);
        assertThat(receiver.poll()).isNull();
    }

    @Test
    default void aSenderMayStartFirstAndEveryBitOfATagArrives(Rig rig) throws InterruptedException {
        List<Long> tags = List.of(0L, -1L, Long.MIN_VALUE, Long.MAX_VALUE, 0x0123456789ABCDEFL);
        Sender sender = rig.sender();
        for (long tag : tags) {
            Messages.send(rig, sender, tag);
        }
        assertThat(sender.hasReceiver()).isFalse();
        assertThat(rig.peer().<List<Long>>get(site -> Messages.receiveMany(site.receiver(), 5)))
                .isEqualTo(tags);
        assertThat(sender.hasReceiver()).isTrue();
    }

    @ForEachOrigin
    default void aMessageSharesItsMemoryAndCarriesAReferenceOfItsOwn(Origin origin, Rig rig)
            throws InterruptedException {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        rig.sender().send(region);
        Stamp.write(region, 2).close();
        rig.overwriteFreeMemory();

        Remote<Receiver> receiver = rig.peer().keep(Site::receiver);
        Remote<Region> received = receiver.keep(Messages::next);
        receiver.run(Receiver::close);
        rig.overwriteFreeMemory();
        assertThat(received.get(Stamp::read)).isEqualTo(2);
        received.run(Region::close);
        rig.awaitStale(handle);
    }

    @Test
    default void eachSendersOrderIsKeptAmongManySenders(Rig rig) throws InterruptedException {
        int each = 1000;
        Receiver receiver = rig.own(rig.channel().capacity(7).openReceiver());
        List<Peer> peers = List.of(rig.peer(), rig.peer());
        for (int i = 0; i < peers.size(); i++) {
            long first = (long) i * each;
            peers.get(i).start(site -> Messages.sendRange(site, site.sender(), first, first + each - 1));
        }
        List<Task> threads =
                Task.startMixed(2, i -> Messages.sendRange(rig, rig.sender(), (2L + i) * each, (3L + i) * each - 1));

        List<Long> tags = Messages.receiveMany(receiver, 4 * each);
        peers.forEach(Peer::join);
        threads.forEach(Task::join);
        tags.sort(Comparator.comparingLong(tag -> tag / each));
        assertThat(tags).isEqualTo(LongStream.range(0, 4L * each).boxed().toList());
        assertThat(receiver.poll()).isNull();
    }

    @Test
    default void sendersTakeTurns(Rig rig) throws InterruptedException {
        Messages.sendRange(rig, rig.sender(), 0, 2);
        rig.peer().run(site -> Messages.sendRange(site, site.sender(), 10, 12));
        assertThat(Messages.receiveMany(rig.receiver(), 6))
                .isIn(List.of(0L, 10L, 1L, 11L, 2L, 12L), List.of(10L, 0L, 11L, 1L, 12L, 2L));
    }

    @Test
    default void theFirstEndFixesHowMuchEachSenderMayQueue(Rig rig) throws InterruptedException {
        Remote<Receiver> receiver =
                rig.peer().keep(site -> site.own(site.channel().capacity(3).openReceiver()));
        Sender sender = rig.own(rig.channel().capacity(100).openSender());
        Messages.sendRange(rig, sender, 1, 3);
        try (Region refused = rig.allocate(PLAIN, -1)) {
            assertThat(sender.trySend(refused, -1)).isFalse();
            assertThat(sender.send(refused, -1, Duration.ofMillis(10))).isFalse();
        }
        assertThat(receiver.get(Messages::receive)).isEqualTo(1);
        Messages.send(rig, sender, 4);
        Messages.send(rig, rig.sender(), 5);
        assertThat(receiver.<List<Long>>get(end -> Messages.receiveMany(end, 4)))
                .containsExactlyInAnyOrder(2L, 3L, 4L, 5L);
    }

    @Test
    default void aChannelHasOneReceiverAtATime(Rig rig) {
        Receiver first = rig.receiver();
        Peer peer = rig.peer();
        assertThatThrownBy(rig::receiver).isInstanceOf(NameTakenException.class);
        assertThatThrownBy(() -> peer.run(Site::receiver)).isInstanceOf(NameTakenException.class);
        first.close();
        peer.run(Site::receiver);
        assertThatThrownBy(rig::receiver).isInstanceOf(NameTakenException.class);
    }

    @Test
    default void aChannelTakes256SendersAndANewOneWhenOneLeaves(Rig rig) throws InterruptedException {
        Receiver receiver = rig.own(rig.channel().capacity(1).openReceiver());
        List<Sender> senders = Stream.generate(rig::sender).limit(256).toList();
        assertThatThrownBy(rig::sender).isInstanceOf(UnavailableException.class);
        senders.getFirst().close();
        Messages.send(rig, rig.sender(), 1);
        Messages.send(rig, senders.getLast(), 2);
        assertThat(Messages.receiveMany(receiver, 2)).containsExactlyInAnyOrder(1L, 2L);
    }

    @Test
    default void anyTextNamesAChannelOfItsOwn(Rig rig) throws InterruptedException {
        List<String> names = List.of("a", "A", "../a", "a/b c\n", "кадры\u0000", "x".repeat(255));
        Peer peer = rig.peer();
        for (String name : names) {
            Messages.send(rig, rig.own(rig.memport().sender(name)), name.hashCode());
        }
        for (String name : names.reversed()) {
            assertThat(peer.<Long>get(
                            site -> Messages.receive(site.own(site.memport().receiver(name)))))
                    .isEqualTo(name.hashCode());
        }
        for (String name : List.of("", "x".repeat(256))) {
            assertThatThrownBy(() -> rig.memport().sender(name)).isInstanceOf(IllegalArgumentException.class);
        }
    }

    @Test
    default void aReceiverSendsOnWhatItReceived(Rig rig) throws InterruptedException {
        Receiver replies =
                rig.own(rig.memport().channel("replies").receiveOn(rig.device()).openReceiver());
        Messages.send(rig, rig.sender(), 7);
        rig.peer().run(site -> {
            try (Region region = Messages.next(site.receiver());
                    Sender back = site.memport().sender("replies")) {
                back.send(Stamp.write(region.slice(8, 16), 8), 8);
            }
        });
        rig.overwriteFreeMemory();
        assertThat(Messages.receive(replies)).isEqualTo(8);
    }
}
