package dev.memport.internal.channel;

import dev.memport.internal.os.FileFormat;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Words;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * A channel's mapped file. Every field is a little-endian 64-bit word.
 *
 * <pre>
 * header   0  version (32 bits), magic    32  joins (24 bits), deadline once abandoned (40)    128  receiver's signal
 *          8  instance                    40  has had a sender                                 256  name: length, bytes
 *         16  capacity of a lane          48  has had a receiver
 *         24  how long it lasts, in ms    56  lanes in use
 * lanes 1024  one after another; each:  0 messages taken   128 sender's signal   256 a ring of entries (see Entry)
 *
 * locks   byte 0, shared: every end     byte 1: the receiver     byte 16 + N: the sender on lane N
 * </pre>
 *
 * Each sender has a lane to itself, so none can block another. A lane keeps its messages for the next sender to queue
 * behind.
 */
final class ChannelFile implements AutoCloseable {
    static final FileFormat FORMAT = new FileFormat("channel", 1, 0x4843504d, 1024);
    static final int MAX_LANES = 256;
    static final int MAX_CAPACITY = 1 << 16;

    static final int INSTANCE = 8;
    static final int CAPACITY = 16;
    static final int GRACE = 24;
    static final int ABANDONMENT = 32;
    static final int HAD_SENDER = 40;
    static final int HAD_RECEIVER = 48;
    static final int LANE_COUNT = 56;
    static final int RECEIVER_SIGNAL = 128;
    static final int NAME = 256;
    static final int LANES = 1024;

    static final int PRESENCE_LOCK = 0;
    static final int RECEIVER_LOCK = 1;
    static final int LANE_LOCKS = 16;

    final ShmFile file;
    final long base;
    final long instance;
    final int capacity;

    private final long laneBytes;
    private int knownLanes;

    private ChannelFile(ShmFile file, long base, long instance, int capacity) {
        this.file = file;
        this.base = base;
        this.instance = instance;
        this.capacity = capacity;
        laneBytes = Lane.bytes(capacity);
    }

    /** Takes over {@code file}, even if this fails. Returns null if it was unlinked. */
    static @Nullable ChannelFile map(ShmFile file) {
        ChannelFile channel = null;
        try {
            ByteBuffer header = FORMAT.readHeader(file);
            long capacity = header.getLong(CAPACITY);
            if (capacity < 1 || capacity > MAX_CAPACITY) {
                throw FORMAT.damaged(file.name(), "its capacity is " + capacity);
            }
            long base = file.mapApartFromLocks(LANES + MAX_LANES * Lane.bytes((int) capacity));
            channel = base == 0 ? null : new ChannelFile(file, base, header.getLong(INSTANCE), (int) capacity);
            return channel;
        } finally {
            if (channel == null) {
                file.close();
            }
        }
    }

    /** Returns how many lanes exist. It makes a system call only when that has changed. */
    int laneCount() {
        long count = Words.load(base + LANE_COUNT);
        if (count != knownLanes) {
            if (count < knownLanes || count > MAX_LANES || file.status().size() < LANES + count * laneBytes) {
                throw FORMAT.damaged(file.name(), "it has no room for its " + count + " lanes");
            }
            knownLanes = (int) count;
        }
        return knownLanes;
    }

    /** Makes sure that a lane exists, with its memory reserved. */
    void addLane(int index) {
        if (index >= laneCount()) {
            file.reserve(LANES + knownLanes * laneBytes, LANES + (index + 1) * laneBytes);
            Words.raise(base + LANE_COUNT, index + 1);
        }
    }

    Lane lane(int index) {
        return new Lane(base + LANES + index * laneBytes, capacity);
    }

    boolean isEmpty() {
        for (int index = 0, count = laneCount(); index < count; index++) {
            Lane lane = lane(index);
            if (lane.has(lane.taken())) {
                return false;
            }
        }
        return true;
    }

    @Override
    public void close() {
        file.close();
        ShmFile.unmap(base, LANES + MAX_LANES * laneBytes);
    }
}
