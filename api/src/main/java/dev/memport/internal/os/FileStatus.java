package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** What {@code statx} says of a file. Unlike {@code stat}, its layout is the same on every processor. */
public record FileStatus(long links, long uid, long gid, int mode, long inode, long size) {
    private static final long AT_SYMLINK_NOFOLLOW = 0x100;
    private static final long AT_EMPTY_PATH = 0x1000;
    private static final long BASIC_STATS = 0x7ff;

    /** Returns null if nothing has that name in /dev/shm. A symbolic link is not followed. */
    public static @Nullable FileStatus of(String name) {
        return statx(Linux.AT_FDCWD, ShmFile.path(name), AT_SYMLINK_NOFOLLOW);
    }

    static @Nullable FileStatus ofTarget(String path) {
        return statx(Linux.AT_FDCWD, path, 0);
    }

    static @Nullable FileStatus ofDescriptor(long fd) {
        return statx(fd, "", AT_EMPTY_PATH);
    }

    public boolean isPlainFile() {
        return (mode & 0xf000) == 0x8000;
    }

    public boolean isMine() {
        return uid == Users.uid();
    }

    /** Tells whether its owner made it writable for exactly one group, and for no one else. */
    public boolean isSharedWith(long group) {
        return gid == group && (mode & 0x3f) >> 3 >= 6 && (mode & 7) == 0;
    }

    private static @Nullable FileStatus statx(long fd, String path, long flags) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment out = arena.allocate(256, 8);
            long name = arena.allocateFrom(path).address();
            long result = Linux.call(Linux.STATX, fd, name, flags, BASIC_STATS, out.address(), 0);
            if (result == -Errno.ENOENT) {
                return null;
            }
            Errno.check(result, "examine", path);
            return new FileStatus(
                    Integer.toUnsignedLong(out.get(JAVA_INT, 16)),
                    Integer.toUnsignedLong(out.get(JAVA_INT, 20)),
                    Integer.toUnsignedLong(out.get(JAVA_INT, 24)),
                    out.get(JAVA_INT, 28) & 0xffff,
                    out.get(JAVA_LONG, 32),
                    out.get(JAVA_LONG, 40));
        }
    }
}
