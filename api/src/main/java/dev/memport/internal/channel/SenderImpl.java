package dev.memport.internal.channel;

import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.UnavailableException;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Words;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A sending end. It has a seat of its own in each ledger whose regions it sends, and its messages' references are that
 * seat's, so they outlive this process.
 */
public final class SenderImpl extends End implements Sender {
    private final int laneIndex;
    private final Lane lane;
    private final NamedHolder identity;
    private final Map<Ledger, Long> holders = new HashMap<>();
    private @Nullable Ledger lastLedger;
    private long lastHolder;
    private long sent;
    private long nextEntry;
    // Read from the receiver's cache line only when the lane seems full.
    private long takenSeen;

    SenderImpl(Channels channels, ChannelSettings settings, ChannelFile channel, int laneIndex) {
        super(channels, settings, channel, channel.lane(laneIndex).senderSignal());
        this.laneIndex = laneIndex;
        lane = channel.lane(laneIndex);
        identity = new NamedHolder(
                NamedHolder.Kind.CHANNEL, settings.namespaceKey(), settings.digest(), channel.instance, laneIndex);
        takenSeen = lane.taken();
        sent = lane.sent();
        nextEntry = lane.entry(sent);
        Words.store(channel.base + ChannelFile.HAD_SENDER, 1);
        clearAsleep();
    }

    static int takeLane(ChannelSettings settings, ChannelFile channel) {
        for (int index = 0; index < ChannelFile.MAX_LANES; index++) {
            if (channel.file.tryLock(ChannelFile.LANE_LOCKS + index)) {
                channel.addLane(index);
                return index;
            }
        }
        throw new UnavailableException("Cannot open " + settings + ": it has its limit of " + ChannelFile.MAX_LANES
                + " senders. Close one, or let threads share a sender.");
    }

    @Override
    public void send(Region region, long tag) throws InterruptedException {
        sendWithin(region, tag, FOREVER);
    }

    @Override
    public boolean send(Region region, long tag, Duration timeout) throws InterruptedException {
        return sendWithin(region, tag, Clock.nanos(timeout, "send's timeout"));
    }

    @Override
    public boolean trySend(Region region, long tag) {
        RegionImpl message = RegionImpl.of(region);
        Hold hold = message.pin();
        if (hold == null) {
            return enqueue(message, null, HandleData.NO_BYTES, tag);
        }
        try {
            return enqueue(message, hold, hold.prepareForPeer(), tag);
        } finally {
            hold.unpin();
        }
    }

    @Override
    public synchronized boolean hasReceiver() {
        requireOpen();
        return channel.file.isLockedByOthers(ChannelFile.RECEIVER_LOCK, 1);
    }

    @Override
    boolean isReady() {
        if (sent - takenSeen >= channel.capacity) {
            takenSeen = lane.taken();
        }
        return sent - takenSeen < channel.capacity;
    }

    @Override
    boolean arePeersGone() {
        return Words.load(channel.base + ChannelFile.HAD_RECEIVER) != 0 && !hasReceiver();
    }

    @Override
    void leave() {
        holders.forEach((ledger, holder) -> ledger.seats.unlock(holder));
        channel.file.unlock(ChannelFile.LANE_LOCKS + laneIndex);
        wakeIfAsleep(channel.base + ChannelFile.RECEIVER_SIGNAL);
    }

    private boolean sendWithin(Region region, long tag, long timeoutNanos) throws InterruptedException {
        if (trySend(region, tag)) {
            return true;
        }
        for (long start = System.nanoTime(); await(start, timeoutNanos); ) {
            if (trySend(region, tag)) {
                return true;
            }
        }
        return false;
    }

    private synchronized boolean enqueue(RegionImpl region, @Nullable Hold hold, byte[] token, long tag) {
        requireOpen();
        if (!isReady()) {
            return false;
        }
        long holder = hold == null ? 0 : holderIn(hold.mapping.ledger);
        long cell = hold == null ? 0 : hold.share(Cell.heldBy(holder, sent));
        Entry.write(nextEntry, region, hold, holder, token, tag, settings.namespaceKey());
        Entry.stamp(nextEntry, sent, cell);
        sent++;
        nextEntry = lane.after(nextEntry);
        wakeIfAsleep(channel.base + ChannelFile.RECEIVER_SIGNAL);
        return true;
    }

    private long holderIn(Ledger ledger) {
        if (!ledger.equals(lastLedger)) {
            Long holder = holders.get(ledger);
            if (holder == null) {
                holders.keySet().removeIf(Ledger::isClosed);
                holder = ledger.seats.take(identity);
                holders.put(ledger, holder);
            }
            lastLedger = ledger;
            lastHolder = holder;
        }
        return lastHolder;
    }
}
