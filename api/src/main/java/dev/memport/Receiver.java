package dev.memport;

import dev.memport.internal.channel.ReceiverImpl;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The receiving end of a channel. It gets each message once, with its {@link Region#tag()}; the caller closes each
 * region. Senders take turns, and each one's order is kept. Threads may share a receiver; a message goes to one of them.
 *
 * <p>Receiving imports, and throws what {@link Memport#importRegion} throws. A message whose device memory died with
 * its exporter is dropped with a {@link PeerGoneException}. After any other failure the message stays queued, for
 * another try or for {@link #discardFailed()}. A waiting call throws {@link IllegalStateException} if another thread
 * closes this end, and {@link PeerGoneException} as {@link ChannelBuilder#failWhenPeersGone} describes.
 */
public sealed interface Receiver extends AutoCloseable permits ReceiverImpl {
    /** Returns the next message, waiting for one. */
    Region receive() throws InterruptedException;

    /** Returns the next message, or null if none came within {@code timeout}. */
    @Nullable
    Region receive(Duration timeout) throws InterruptedException;

    /** Returns the next message, or null if none is queued now. */
    @Nullable
    Region poll();

    /** Drops the message that last failed to import, and returns false if it is no longer queued. */
    boolean discardFailed();

    /** Tells whether a live process has a sending end open. */
    boolean hasSenders();

    /** Leaves the channel. Queued messages stay for the next receiver, and received regions stay open. */
    @Override
    void close();
}
