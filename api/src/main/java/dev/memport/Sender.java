package dev.memport;

import dev.memport.internal.channel.SenderImpl;
import java.time.Duration;

/**
 * A sending end of a channel. Its messages arrive whole and in order.
 *
 * <p>Each message carries a reference of its own, so the caller's region stays open and the caller still closes it.
 * A waiting call throws {@link IllegalStateException} if another thread closes this end, and {@link PeerGoneException}
 * as {@link ChannelBuilder#failWhenPeersGone} describes. A call that throws or returns false has queued nothing. Threads
 * may share a sender, and take turns at it.
 */
public sealed interface Sender extends AutoCloseable permits SenderImpl {
    /** Queues a region with the tag 0, waiting for room. */
    default void send(Region region) throws InterruptedException {
        send(region, 0);
    }

    /** Queues a region with a tag, waiting for room. */
    void send(Region region, long tag) throws InterruptedException;

    /** Queues a region with a tag, and returns false if there was no room within {@code timeout}. */
    boolean send(Region region, long tag, Duration timeout) throws InterruptedException;

    /** Queues a region with a tag, and returns false if there is no room now. */
    boolean trySend(Region region, long tag);

    /** Tells whether a live process has the receiving end open. */
    boolean hasReceiver();

    /** Leaves the channel, and ends the calls that are waiting on this end. Queued messages stay. */
    @Override
    void close();
}
