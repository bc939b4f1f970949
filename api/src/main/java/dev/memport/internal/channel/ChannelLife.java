package dev.memport.internal.channel;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.AccessDeniedException;
import dev.memport.NameTakenException;
import dev.memport.UnavailableException;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.FileStatus;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.Pause;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Words;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * How a channel's file comes and goes. Every end shares the presence lock. Only its exclusive holder unlinks, and only a
 * file that is still linked, so nobody removes a newer channel of the same name.
 */
public final class ChannelLife {
    private static final long JOIN_PATIENCE_NANOS = 10_000_000_000L;
    private static final long ONE_JOIN = 1L << 40;

    private ChannelLife() {}

    /** Opens or creates the channel, with the presence lock. */
    static ChannelFile join(ChannelSettings settings) {
        long start = System.nanoTime();
        for (int attempt = 0; ; attempt++) {
            ChannelFile channel = tryJoin(settings);
            if (channel != null) {
                long address = channel.base + ChannelFile.ABANDONMENT;
                long old;
                do {
                    old = Words.load(address);
                } while (!Words.swap(address, old, (old & ~Clock.LATEST) + ONE_JOIN));
                return channel;
            }
            if (System.nanoTime() - start > JOIN_PATIENCE_NANOS) {
                throw new UnavailableException("Cannot open " + settings + ": a process that is removing its old file "
                        + ShmFile.path(settings.fileName()) + " seems to be paused. Resume or end that process.");
            }
            Pause.keepingInterrupt(attempt < 2 ? 0 : 1_000_000);
        }
    }

    /** Closes an end's file, and removes the channel if that was the last end and nothing is queued. */
    static void leave(ChannelFile channel) {
        try (channel) {
            channel.file.unlock(ChannelFile.PRESENCE_LOCK);
            collect(channel);
        }
    }

    /** Starts or ends an abandoned channel's last stretch. Returns false if it is debris that may not be removed. */
    public static boolean collect(String fileName) {
        ShmFile file = ShmFile.open(fileName, true);
        if (file != null && file.isLockedByOthers(ChannelFile.PRESENCE_LOCK, 1)) {
            file.close();
            return true;
        }
        try (ChannelFile channel = file == null ? null : ChannelFile.map(file)) {
            return channel == null || collect(channel) != Outcome.NOT_PERMITTED;
        }
    }

    /** Tells whether a sender that has gone left messages that rest on its holder. */
    public static boolean stillHolds(NamedHolder sender, long ledgerId, long holder) {
        ShmFile file = ShmFile.open(Names.named(sender.namespaceKey(), Names.CHANNEL, sender.digest()), true);
        try (ChannelFile channel = file == null ? null : ChannelFile.map(file)) {
            return channel != null
                    && channel.instance == sender.instance()
                    && collect(channel) != Outcome.REMOVED
                    && sender.lane() >= 0
                    && sender.lane() < channel.laneCount()
                    && channel.lane((int) sender.lane()).queues(ledgerId, holder);
        }
    }

    /** Returns the name that the users of a channel's file gave it, or null if it has gone. */
    public static @Nullable String nameOf(String fileName) {
        ShmFile file = ShmFile.open(fileName, true);
        try (ChannelFile channel = file == null ? null : ChannelFile.map(file)) {
            return channel == null ? null : new String(nameIn(channel), UTF_8);
        }
    }

    private enum Outcome {
        KEPT,
        REMOVED,
        NOT_PERMITTED
    }

    private static Outcome collect(ChannelFile channel) {
        ShmFile file = channel.file;
        long address = channel.base + ChannelFile.ABANDONMENT;
        // Read before the probe: an end that joins after it changes the word, and so fails the swap.
        long seen = Words.load(address);
        if (file.isLockedByOthers(ChannelFile.PRESENCE_LOCK, 1)) {
            return Outcome.KEPT;
        }
        long deadline = seen & Clock.LATEST;
        if (!channel.isEmpty() && (deadline == 0 || Clock.millis() < deadline)) {
            if (deadline == 0) {
                Words.swap(address, seen, seen | Clock.deadlineIn(Words.load(channel.base + ChannelFile.GRACE)));
            }
            return Outcome.KEPT;
        }
        if (!file.tryLock(ChannelFile.PRESENCE_LOCK)) {
            return Outcome.KEPT;
        }
        try {
            if (file.status().links() == 0) {
                return Outcome.REMOVED;
            }
            // An end may have come, sent and gone since the look above.
            if (!channel.isEmpty() && (deadline == 0 || Words.load(address) != seen)) {
                return Outcome.KEPT;
            }
            return ShmFile.unlink(file.name()) ? Outcome.REMOVED : Outcome.NOT_PERMITTED;
        } finally {
            file.unlock(ChannelFile.PRESENCE_LOCK);
        }
    }

    private static @Nullable ChannelFile tryJoin(ChannelSettings settings) {
        ShmFile file = ShmFile.open(settings.fileName(), true);
        if (file == null) {
            file = ChannelFile.FORMAT.create(
                    settings.namespaceKey(),
                    settings.fileName(),
                    header(settings),
                    ChannelFile.LANES,
                    settings.group());
            return file == null ? null : ChannelFile.map(file);
        }
        FileStatus status = file.statusAtOpen();
        // Anyone can put a file under a predictable name, so another user's is used only by agreement.
        if (!status.isMine() && !status.isSharedWith(settings.group())) {
            file.close();
            throw new AccessDeniedException("Cannot open " + settings + ": it belongs to user " + status.uid()
                    + ". Give both ends the same ChannelBuilder.group, or use another name or namespace.");
        }
        ChannelFile channel = ChannelFile.map(file);
        boolean joined = false;
        try {
            if (channel != null && !Arrays.equals(nameIn(channel), settings.nameBytes())) {
                throw new NameTakenException(
                        "The file of " + settings + " belongs to a channel of another name. Use another name.");
            }
            // Collecting first keeps messages that have expired from coming back to life.
            joined = channel != null
                    && collect(channel) != Outcome.REMOVED
                    && file.tryLockShared(ChannelFile.PRESENCE_LOCK)
                    && file.status().links() != 0;
            return joined ? channel : null;
        } finally {
            if (!joined && channel != null) {
                channel.close();
            }
        }
    }

    private static byte[] nameIn(ChannelFile channel) {
        return Words.getBytes(channel.base + ChannelFile.NAME, Names.MAX_BYTES);
    }

    private static ByteBuffer header(ChannelSettings settings) {
        byte[] name = settings.nameBytes();
        return ChannelFile.FORMAT
                .newHeader()
                .putLong(ChannelFile.INSTANCE, Machine.random())
                .putLong(ChannelFile.CAPACITY, settings.capacity())
                .putLong(ChannelFile.GRACE, settings.graceMillis())
                .putLong(ChannelFile.NAME, name.length)
                .put(ChannelFile.NAME + Long.BYTES, name);
    }
}
