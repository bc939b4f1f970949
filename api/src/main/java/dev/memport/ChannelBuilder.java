package dev.memport;

import dev.memport.internal.channel.ChannelBuilderImpl;
import java.time.Duration;

/**
 * Settings for one end of a channel: a named, bounded queue of regions with many senders and one receiver at a time.
 * Either end may open first, and the first fixes the capacity and the access. Not thread-safe.
 *
 * <p>A queued message never expires while any end is open. Once all are gone it lasts as a transfer does.
 */
public sealed interface ChannelBuilder permits ChannelBuilderImpl {
    /** Sets how many messages each sender may have queued, from 1 to 65,536. The default is 64. */
    ChannelBuilder capacity(int messages);

    /** Admits a Unix group, by name or number, to the channel. Each region keeps its own {@link Access}. */
    ChannelBuilder group(String group);

    /**
     * Sets how long a waiting call spins before it sleeps. The default is 50 µs. A virtual thread spins for at most 1
     * ms, so that others get its carrier.
     */
    ChannelBuilder spin(Duration duration);

    /**
     * Makes a waiting call throw {@link PeerGoneException} once the other side has been there and is gone. By default
     * it waits for a new peer. A receiver first gets all that is queued.
     */
    ChannelBuilder failWhenPeersGone(boolean fail);

    /**
     * Makes a receiver map what it receives on this device, as {@link Device#importRegion} does.
     *
     * @throws IllegalArgumentException if the device came from another {@link Memport}
     */
    ChannelBuilder receiveOn(Device device);

    /**
     * Opens a sending end, which the caller closes.
     *
     * @throws UnavailableException if 256 senders are open already
     * @throws AccessDeniedException if the channel is another user's
     */
    Sender openSender();

    /**
     * Opens the receiving end, which the caller closes.
     *
     * @throws NameTakenException if the channel has a receiver
     * @throws AccessDeniedException if the channel is another user's
     */
    Receiver openReceiver();
}
