package dev.memport.tck.claims;

import dev.memport.ElementType;
import dev.memport.PeerGoneException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;

/** Shorthand for the claims about channels. */
final class Messages {
    private Messages() {}

    /** Sends a pooled region whose stamp is its tag, and keeps no reference to it. */
    static void send(Site site, Sender sender, long tag) throws InterruptedException {
        try (Region region = site.pool().allocate(64, Await.PATIENCE)) {
            assertTrue(sender.send(Stamp.write(region, tag), tag, Await.PATIENCE), "There was no room to send");
        }
    }

    /** Sends the tags from {@code first} to {@code last}. */
    static void sendRange(Site site, Sender sender, long first, long last) throws InterruptedException {
        for (long tag = first; tag <= last; tag++) {
            send(site, sender, tag);
        }
    }

    /** Receives and closes a message from {@link #send}, checks its bytes, and returns its tag. */
    static long receive(Receiver receiver) throws InterruptedException {
        try (Region region = next(receiver)) {
            assertTrue(Stamp.read(region) == region.tag(), "A message's bytes do not belong to its tag");
            return region.tag();
        }
    }

    /** Returns the tags of the next {@code count} messages. */
    static List<Long> receiveMany(Receiver receiver, int count) throws InterruptedException {
        List<Long> tags = new ArrayList<>();
        while (tags.size() < count) {
            tags.add(receive(receiver));
        }
        return tags;
    }

    /** Returns the next message, and fails if none comes. */
    static Region next(Receiver receiver) throws InterruptedException {
        return Objects.requireNonNull(receiver.receive(Await.PATIENCE), "No message came");
    }

    /** Returns the tags of all that is queued, but for messages whose memory died with their sender. */
    static List<Long> drain(Receiver receiver) {
        List<Long> tags = new ArrayList<>();
        while (true) {
            try (Region region = receiver.poll()) {
                if (region == null) {
                    return tags;
                }
                tags.add(region.tag());
            } catch (PeerGoneException dropped) {
                // The next message may be whole.
            }
        }
    }

    /** Sends without end messages that differ in every field, at a pace that keeps a receiver on its heels. */
    static void flood(Site site) throws InterruptedException {
        Sender sender = site.sender();
        Region source = site.allocate(Origin.POOLED, 1);
        for (long tag = 0; ; tag++) {
            sender.send(source.slice(floodOffset(tag), floodType(tag)), tag);
            dawdle(tag);
        }
    }

    /** Spins for up to some microseconds, so that two processes meet at a different step in each round. */
    static void dawdle(long round) {
        for (long spins = round % 401; spins > 0; spins--) {
            Thread.onSpinWait();
        }
    }

    static long floodOffset(long tag) {
        return tag % 1001;
    }

    static TensorType floodType(long tag) {
        long[] shape = new long[1 + (int) (tag % TensorType.MAX_RANK)];
        Arrays.fill(shape, 1);
        shape[shape.length - 1] = 1 + tag % 97;
        return TensorType.of(ElementType.INT16, shape);
    }

    // Second processes run this class, and would start more slowly with an assertion library.
    private static void assertTrue(boolean condition, String otherwise) {
        if (!condition) {
            throw new AssertionError(otherwise);
        }
    }
}
