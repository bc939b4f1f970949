package dev.memport.internal.os;

import dev.memport.MemportException;
import dev.memport.UnavailableException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * A kind of shared file. Each starts with a 32-bit version and a 32-bit magic number, and appears under its name only
 * once it is whole and locked.
 */
public record FileFormat(String kind, int version, int magic, int headerBytes) {
    /** Returns a zeroed header, little-endian, with its version and magic number set. */
    public ByteBuffer newHeader() {
        return ByteBuffer.allocate(headerBytes)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(0, version)
                .putInt(4, magic);
    }

    /**
     * Creates a file and returns it with a shared lock on byte 0. Returns null if the name is taken, or if a sweep took
     * the draft for debris before it was locked.
     */
    public @Nullable ShmFile create(long key, String name, ByteBuffer header, long size, long group) {
        return create(Names.draft(key, Machine.random()), name, header, size, group, null);
    }

    /** Creates a file likewise, and runs {@code beforeNaming} while it is still the draft. */
    @SuppressWarnings("ByteBufferBackingArray") // A header wraps a whole array.
    public @Nullable ShmFile create(
            String draftName, String name, ByteBuffer header, long size, long group, @Nullable Runnable beforeNaming) {
        ShmFile draft = ShmFile.create(draftName, group, true);
        boolean named = false;
        try {
            if (draft.tryLockShared(0)) {
                draft.reserve(0, size);
                draft.writeStart(header.array());
                if (beforeNaming != null) {
                    beforeNaming.run();
                }
                named = draft.renameTo(name, false);
            }
            return named ? draft : null;
        } finally {
            if (!named) {
                ShmFile.unlink(draftName);
                draft.close();
            }
        }
    }

    /** Reads a file's header, and refuses a file of another kind or version. */
    public ByteBuffer readHeader(ShmFile file) {
        ByteBuffer header = file.readStart(headerBytes);
        if (header.limit() >= 8 && header.getInt(4) == magic && header.getInt(0) > version) {
            throw new UnavailableException(
                    ShmFile.path(file.name()) + " is a " + kind + " of version " + header.getInt(0)
                            + ", and this memport reads version " + version + ". Upgrade memport in this process.");
        }
        if (header.limit() < headerBytes || header.getInt(4) != magic || header.getInt(0) != version) {
            throw damaged(file.name(), "it has no " + kind + " header");
        }
        return header;
    }

    public MemportException damaged(String name, String why) {
        return new MemportException(ShmFile.path(name) + " is damaged or is not memport's: " + why
                + ". Stop the processes that use it, and delete it.");
    }
}
