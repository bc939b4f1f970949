package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_SHORT_UNALIGNED;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.LinkedHashSet;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An open folder in /dev/shm. Its files are reached through its descriptor, so nothing that later takes its name can
 * lead elsewhere. One thread uses it at a time.
 */
public final class ShmFolder implements AutoCloseable {
    private static final long AT_REMOVEDIR = 0x200;
    private static final int RECORD_LENGTH = 16;
    private static final int RECORD_NAME = 19;
    private static final long FEW_NAMES_BYTES = 2048;
    // tmpfs adds 20 to a folder's size for each file, and the record of a catalog's file takes up to 64 bytes.
    private static final long RECORD_BYTES_PER_SIZE = 4;

    private final long fd;
    private final String name;

    private ShmFolder(long fd, String name) {
        this.fd = fd;
        this.name = name;
    }

    /** Returns null if there is no such folder. A symbolic link is refused. */
    public static @Nullable ShmFolder open(String name) {
        long fd = at(Linux.OPENAT, Linux.AT_FDCWD, ShmFile.path(name), Linux.O_DIRECTORY | ShmFile.O_ALWAYS, 0);
        return fd == -Errno.ENOENT ? null : new ShmFolder(Errno.check(fd, "open", ShmFile.path(name)), name);
    }

    /** Creates a folder for this user and, unless it is {@link Users#NO_GROUP}, for a group. */
    public static void create(String name, long group) {
        String path = ShmFile.path(name);
        Errno.check(at(Linux.MKDIRAT, Linux.AT_FDCWD, path, 0b111_000_000, 0), "create", path);
        try (ShmFolder folder = open(name)) {
            if (folder != null) {
                Errno.check(Linux.call(Linux.FCHOWN, folder.fd, -1, group, 0), "set the group of", path);
                long mode = group == Users.NO_GROUP ? 0b111_000_000 : 0b111_111_000;
                Errno.check(Linux.call(Linux.FCHMOD, folder.fd, mode), "set the mode of", path);
            }
        }
    }

    /** Removes a folder if it is empty, atomically, and tells whether it is gone. */
    public static boolean removeIfEmpty(String name) {
        long result = at(Linux.UNLINKAT, Linux.AT_FDCWD, ShmFile.path(name), AT_REMOVEDIR, 0);
        return result == 0 || result == -Errno.ENOENT;
    }

    public FileStatus status() {
        return Objects.requireNonNull(FileStatus.ofDescriptor(fd));
    }

    /** Opens a file to read it. Returns null if there is none. */
    public @Nullable ShmFile read(String file) {
        return wrap(at(Linux.OPENAT, fd, file, ShmFile.O_ALWAYS, 0), "open", file);
    }

    /** Writes a new file in place of any of that name. Returns false if this folder has been removed. */
    public boolean write(String file, byte[] bytes, long group) {
        unlink(file);
        long flags = ShmFile.O_RDWR | ShmFile.O_CREATE_NEW | ShmFile.O_ALWAYS;
        try (ShmFile created = wrap(at(Linux.OPENAT, fd, file, flags, 0b110_000_000), "create", file)) {
            if (created != null) {
                created.admit(group, false);
                created.reserve(0, bytes.length);
                created.writeStart(bytes);
            }
            return created != null;
        }
    }

    /** Gives a file another name atomically, in place of any file there. Returns false if it has been removed. */
    public boolean rename(String from, String to) {
        try (Arena arena = Arena.ofConfined()) {
            long source = arena.allocateFrom(from).address();
            long target = arena.allocateFrom(to).address();
            long result = Linux.call(Linux.RENAMEAT2, fd, source, fd, target, 0, 0);
            return result != -Errno.ENOENT && Errno.check(result, "create", ShmFile.path(name + "/" + to)) == 0;
        }
    }

    public void unlink(String file) {
        at(Linux.UNLINKAT, fd, file, 0, 0);
    }

    /** Returns the names of all files. They are read in one call, since a rename between two could hide a file. */
    public Set<String> files() {
        return files(FEW_NAMES_BYTES + status().size() * RECORD_BYTES_PER_SIZE, true);
    }

    /** Returns the names of about thirty files; tmpfs gives the newest. */
    public Set<String> someFiles() {
        return files(FEW_NAMES_BYTES, false);
    }

    @Override
    public void close() {
        Linux.call(Linux.CLOSE, fd, 0);
    }

    private Set<String> files(long room, boolean all) {
        Set<String> files = new LinkedHashSet<>();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment records = arena.allocate(room, 8);
            Linux.call(Linux.LSEEK, fd, 0, 0, 0);
            long length;
            do {
                length = Linux.call(Linux.GETDENTS, fd, records.address(), room, 0);
                length = length == -Errno.ENOENT ? 0 : Errno.check(length, "list", ShmFile.path(name));
                for (long at = 0; at < length; at += records.get(JAVA_SHORT_UNALIGNED, at + RECORD_LENGTH)) {
                    files.add(records.getString(at + RECORD_NAME));
                }
            } while (all && length > 0);
        }
        files.remove(".");
        files.remove("..");
        return files;
    }

    private @Nullable ShmFile wrap(long opened, String verb, String file) {
        String whole = name + "/" + file;
        return opened == -Errno.ENOENT ? null : new ShmFile(Errno.check(opened, verb, ShmFile.path(whole)), whole);
    }

    private static long at(long call, long folder, String path, long first, long second) {
        try (Arena arena = Arena.ofConfined()) {
            return Linux.call(call, folder, arena.allocateFrom(path).address(), first, second);
        }
    }
}
