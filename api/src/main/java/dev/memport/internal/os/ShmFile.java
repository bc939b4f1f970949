package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.AccessDeniedException;
import dev.memport.OutOfSharedMemoryException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * An open plain file in /dev/shm. Its locks belong to the open file description: the kernel drops them when the process
 * dies, and closing another descriptor does not. The caller makes sure that no call races {@link #close()}.
 */
public final class ShmFile implements AutoCloseable {
    public static final String FOLDER = "/dev/shm";

    static final long O_RDWR = 2;
    static final long O_CREATE_NEW = 0x40 | 0x80;
    static final long PROT_READ_WRITE = 3;
    static final long MAP_SHARED = 1;
    // Non-blocking, so that a planted FIFO cannot hang the open.
    static final long O_ALWAYS = Linux.O_NOFOLLOW | 0x800 | 0x80000;
    private static final long F_OFD_GETLK = 36;
    private static final long F_OFD_SETLK = 37;
    private static final int SHARED = 0;
    private static final int EXCLUSIVE = 1;
    private static final int UNLOCKED = 2;
    private static final long PROT_READ = 1;
    private static final long MAP_POPULATE = 0x8000;
    private static final long RENAME_NOREPLACE = 1;
    // A signal undoes a whole fallocate, so a large one might never finish.
    private static final long RESERVE_STEP = 64 << 20;

    private long fd;
    private String name;
    private boolean hasLocked;
    private final FileStatus statusAtOpen;

    ShmFile(long fd, String name) {
        this.fd = fd;
        this.name = name;
        try {
            statusAtOpen = status();
            if (!statusAtOpen.isPlainFile()) {
                throw new AccessDeniedException(path(name) + " is not a plain file. Remove it, or use another name.");
            }
        } catch (RuntimeException e) {
            Linux.call(Linux.CLOSE, fd, 0);
            throw e;
        }
    }

    /** Returns null if there is no such file. */
    public static @Nullable ShmFile open(String name, boolean writable) {
        long fd = openAt(name, writable ? O_RDWR : 0);
        return fd == -Errno.ENOENT ? null : new ShmFile(Errno.check(fd, "open", path(name)), name);
    }

    /** Creates a file for this user and, unless it is {@link Users#NO_GROUP}, for a group. */
    public static ShmFile create(String name, long group, boolean groupWrites) {
        ShmFile file = new ShmFile(Errno.check(openAt(name, O_RDWR | O_CREATE_NEW), "create", path(name)), name);
        try {
            file.admit(group, groupWrites);
            return file;
        } catch (RuntimeException e) {
            file.close();
            unlink(name);
            throw e;
        }
    }

    /** Removes a name, and returns false if it is still there because this process may not. */
    public static boolean unlink(String name) {
        try (Arena arena = Arena.ofConfined()) {
            long result = Linux.call(
                    Linux.UNLINKAT,
                    Linux.AT_FDCWD,
                    arena.allocateFrom(path(name)).address());
            return result == 0 || result == -Errno.ENOENT;
        }
    }

    public static void unmap(long address, long size) {
        Errno.check(Linux.call(Linux.MUNMAP, address, size), "unmap", size + " bytes");
    }

    public static String path(String name) {
        return FOLDER + "/" + name;
    }

    public static long totalBytes() {
        return folderBytes(16);
    }

    public static long freeBytes() {
        return folderBytes(32);
    }

    public String name() {
        return name;
    }

    public FileStatus statusAtOpen() {
        return statusAtOpen;
    }

    public FileStatus status() {
        return Objects.requireNonNull(FileStatus.ofDescriptor(fd));
    }

    /** Backs a range with memory now, growing the file, so that touching it can never raise SIGBUS. */
    public void reserve(long from, long to) {
        if (to - from > RESERVE_STEP) {
            requireRoom(to - from);
        }
        allocate(from, to);
    }

    /** As {@link #reserve}, for a new file that is worth more time now to be faster later. */
    public void reserveInHugePages(long size) {
        requireRoom(size);
        if (HugePages.suit(size)) {
            HugePages.tryToFill(fd, size);
        }
        allocate(0, size);
    }

    private void requireRoom(long size) {
        if (totalBytes() != 0 && size > freeBytes()) {
            throw full(size, 0);
        }
    }

    private void allocate(long from, long to) {
        for (long at = from; at < to; ) {
            long step = Math.min(to - at, RESERVE_STEP);
            long result = Linux.call(Linux.FALLOCATE, fd, 0, at, step);
            if (result == -Errno.ENOSPC) {
                throw full(to - from, at - from);
            } else if (result != -Errno.EINTR) {
                Errno.check(result, "reserve " + (to - from) + " bytes for", path(name));
                at += step;
            }
        }
    }

    /** Maps through this description, which the mapping then keeps alive along with any lock taken through it. */
    public long map(long size, boolean writable, boolean prefault) {
        long flags = MAP_SHARED | (prefault ? MAP_POPULATE : 0);
        long protection = writable ? PROT_READ_WRITE : PROT_READ;
        long address = HugePages.suit(size)
                ? HugePages.mapAligned(size, protection, flags, fd)
                : Linux.call(Linux.MMAP, 0, size, protection, flags, fd, 0);
        return Errno.check(address, "map", path(name));
    }

    /** Maps through a second open, so that this one's locks end when it closes. Returns 0 if the file was unlinked. */
    public long mapApartFromLocks(long size) {
        try (ShmFile again = open(name, true)) {
            return again == null || again.statusAtOpen.inode() != statusAtOpen.inode()
                    ? 0
                    : again.map(size, true, false);
        }
    }

    /** Reads up to {@code size} bytes from the start, little-endian. */
    public ByteBuffer readStart(int size) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment bytes = arena.allocate(size);
            long count = Errno.check(Linux.call(Linux.PREAD, fd, bytes.address(), size, 0), "read", path(name));
            return ByteBuffer.wrap(bytes.asSlice(0, count).toArray(JAVA_BYTE)).order(ByteOrder.LITTLE_ENDIAN);
        }
    }

    /** Writes at the start of a file that is already reserved that far. */
    public void writeStart(byte[] bytes) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment copy = arena.allocate(bytes.length).copyFrom(MemorySegment.ofArray(bytes));
            Errno.check(Linux.call(Linux.PWRITE, fd, copy.address(), bytes.length, 0), "write", path(name));
        }
    }

    /** Gives the file another name atomically. Returns false if it was unlinked, or the name is taken and kept. */
    public boolean renameTo(String newName, boolean replace) {
        try (Arena arena = Arena.ofConfined()) {
            long from = arena.allocateFrom(path(name)).address();
            long to = arena.allocateFrom(path(newName)).address();
            long result = Linux.call(
                    Linux.RENAMEAT2, Linux.AT_FDCWD, from, Linux.AT_FDCWD, to, replace ? 0 : RENAME_NOREPLACE, 0);
            if (result == -Errno.EEXIST || result == -Errno.ENOENT) {
                return false;
            }
            Errno.check(result, "create", path(newName));
            name = newName;
            return true;
        }
    }

    public boolean tryLock(long position) {
        return lockCall(F_OFD_SETLK, EXCLUSIVE, position, 1) >= 0;
    }

    public boolean tryLockShared(long position) {
        return lockCall(F_OFD_SETLK, SHARED, position, 1) >= 0;
    }

    public void unlock(long position) {
        lockCall(F_OFD_SETLK, UNLOCKED, position, 1);
    }

    /** Tells whether another description locks any of these bytes; a count of 0 means all that follow. */
    public boolean isLockedByOthers(long position, long count) {
        return lockCall(F_OFD_GETLK, EXCLUSIVE, position, count) != UNLOCKED;
    }

    @Override
    public void close() {
        if (fd >= 0) {
            // A process being spawned holds a copy of the descriptor until its exec, and with it the locks.
            if (hasLocked) {
                lockCall(F_OFD_SETLK, UNLOCKED, 0, 0);
            }
            Linux.call(Linux.CLOSE, fd, 0);
            fd = -1;
        }
    }

    /** Sets the group and mode of a new file, whatever the umask. */
    void admit(long group, boolean groupWrites) {
        int mode = group == Users.NO_GROUP ? 0b110_000_000 : groupWrites ? 0b110_110_000 : 0b110_100_000;
        if (group != Users.NO_GROUP) {
            Errno.check(Linux.call(Linux.FCHOWN, fd, -1, group, 0), "set the group of", path(name));
        }
        if ((statusAtOpen.mode() & 0x1ff) != mode) {
            Errno.check(Linux.call(Linux.FCHMOD, fd, mode), "set the mode of", path(name));
        }
    }

    /** Returns the lock type that the kernel left in the request, or -1 if another description is in the way. */
    private int lockCall(long command, int type, long position, long count) {
        if (command == F_OFD_SETLK) {
            hasLocked = true;
        }
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment request = arena.allocate(32, 8);
            request.set(JAVA_INT, 0, type);
            request.set(JAVA_LONG, 8, position);
            request.set(JAVA_LONG, 16, count);
            long result = Linux.call(Linux.FCNTL, fd, command, request.address(), 0);
            if (result == -Errno.EAGAIN || result == -Errno.EACCES) {
                return -1;
            }
            Errno.check(result, "lock", path(name));
            return request.get(JAVA_INT, 0) & 0xffff;
        }
    }

    private static OutOfSharedMemoryException full(long needed, long takenSoFar) {
        return new OutOfSharedMemoryException(FOLDER + " is too full: " + needed + " bytes needed, "
                + (freeBytes() + takenSoFar) + " free. Close regions, run `memport sweep`, or make it larger"
                + " (docker run --shm-size).");
    }

    private static long folderBytes(long blockCountField) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment out = arena.allocate(128, 8);
            Errno.check(Linux.call(Linux.STATFS, arena.allocateFrom(FOLDER).address(), out.address()), "use", FOLDER);
            return out.get(JAVA_LONG, 8) * out.get(JAVA_LONG, blockCountField);
        }
    }

    private static long openAt(String name, long flags) {
        try (Arena arena = Arena.ofConfined()) {
            long path = arena.allocateFrom(path(name)).address();
            return Linux.call(Linux.OPENAT, Linux.AT_FDCWD, path, flags | O_ALWAYS, 0b110_000_000);
        }
    }
}
