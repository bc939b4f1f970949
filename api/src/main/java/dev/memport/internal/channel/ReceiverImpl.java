package dev.memport.internal.channel;

import dev.memport.NameTakenException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Words;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The receiving end: it takes one message from each lane in turn. */
public final class ReceiverImpl extends End implements Receiver {
    private LaneReader[] readers = {};
    private int turn;
    private @Nullable LaneReader failed;

    ReceiverImpl(Channels channels, ChannelSettings settings, ChannelFile channel) {
        super(channels, settings, channel, channel.base + ChannelFile.RECEIVER_SIGNAL);
        if (!channel.file.tryLock(ChannelFile.RECEIVER_LOCK)) {
            throw new NameTakenException(
                    "Cannot open " + settings + ": it has a receiver already. Close that one, or use another channel.");
        }
        Words.store(channel.base + ChannelFile.HAD_RECEIVER, 1);
        clearAsleep();
    }

    @Override
    public Region receive() throws InterruptedException {
        return Objects.requireNonNull(receiveWithin(FOREVER));
    }

    @Override
    public @Nullable Region receive(Duration timeout) throws InterruptedException {
        return receiveWithin(Clock.nanos(timeout, "receive's timeout"));
    }

    @Override
    public synchronized @Nullable Region poll() {
        requireOpen();
        LaneReader[] lanes = readers();
        for (int left = lanes.length; left > 0; left--) {
            LaneReader reader = lanes[turn];
            // The turn passes even if the import throws, so that one bad message blocks no other sender.
            turn = turn + 1 == lanes.length ? 0 : turn + 1;
            try {
                Region region = reader.take();
                if (region != null) {
                    return region;
                }
            } catch (RuntimeException e) {
                failed = reader;
                throw e;
            }
        }
        return null;
    }

    @Override
    public synchronized boolean discardFailed() {
        requireOpen();
        return failed != null && failed.discardFailed();
    }

    @Override
    public synchronized boolean hasSenders() {
        requireOpen();
        return channel.file.isLockedByOthers(ChannelFile.LANE_LOCKS, ChannelFile.MAX_LANES);
    }

    @Override
    boolean isReady() {
        for (LaneReader reader : readers()) {
            if (reader.hasMessage()) {
                return true;
            }
        }
        return false;
    }

    @Override
    boolean arePeersGone() {
        return Words.load(channel.base + ChannelFile.HAD_SENDER) != 0 && !hasSenders();
    }

    @Override
    void leave() {
        channel.file.unlock(ChannelFile.RECEIVER_LOCK);
        for (LaneReader reader : readers) {
            reader.wakeSender();
        }
    }

    private @Nullable Region receiveWithin(long timeoutNanos) throws InterruptedException {
        Region region = poll();
        if (region == null) {
            long start = System.nanoTime();
            while (region == null && await(start, timeoutNanos)) {
                region = poll();
            }
        }
        return region;
    }

    private LaneReader[] readers() {
        int count = channel.laneCount();
        if (count != readers.length) {
            LaneReader[] more = Arrays.copyOf(readers, count);
            for (int index = readers.length; index < count; index++) {
                more[index] = new LaneReader(channel.lane(index), settings, channels.imports);
            }
            readers = more;
        }
        return readers;
    }
}
