package dev.memport.internal.os;

import dev.memport.AccessDeniedException;
import dev.memport.MemportException;
import dev.memport.NameTakenException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.UnavailableException;

/** Turns errno values into failures with a cause and a cure. */
final class Errno {
    static final int EPERM = 1;
    static final int ENOENT = 2;
    static final int EINTR = 4;
    static final int ENXIO = 6;
    static final int EAGAIN = 11;
    static final int ENOMEM = 12;
    static final int EACCES = 13;
    static final int EEXIST = 17;
    static final int ENOTDIR = 20;
    static final int EISDIR = 21;
    static final int ENFILE = 23;
    static final int EMFILE = 24;
    static final int EFBIG = 27;
    static final int ENOSPC = 28;
    static final int EROFS = 30;
    static final int ERANGE = 34;
    static final int ELOOP = 40;
    static final int EOPNOTSUPP = 95;
    static final int EDQUOT = 122;

    private Errno() {}

    /** Returns {@code result} unless it is minus an errno. */
    static long check(long result, String verb, String object) {
        if (result >= 0) {
            return result;
        }
        throw failure((int) -result, "Cannot " + verb + " " + object + ": ");
    }

    private static MemportException failure(int errno, String what) {
        return switch (errno) {
            case EPERM, EACCES ->
                new AccessDeniedException(what
                        + "permission denied. Run as its owner, or have the owner share it with a group of yours.");
            case ELOOP, EISDIR, ENXIO ->
                new AccessDeniedException(what + "it is not a plain file. Remove it, or use another name.");
            case ENOTDIR -> new AccessDeniedException(what + "it is not a folder. Remove it, or use another name.");
            case ENOENT -> new UnavailableException(what + "its folder is missing. Mount a tmpfs on /dev/shm.");
            case EROFS -> new UnavailableException(what + "the file system is read-only. Mount /dev/shm read-write.");
            case EMFILE, ENFILE ->
                new UnavailableException(what + "too many open files. Close some, or raise ulimit -n.");
            case ENOMEM ->
                new OutOfSharedMemoryException(what + "out of memory or of mappings. Close regions, use a pool, or"
                        + " raise the memory limit or vm.max_map_count.");
            case ENOSPC ->
                new OutOfSharedMemoryException(
                        what + "/dev/shm is out of bytes or of inodes. Close regions, or make it larger.");
            case EDQUOT ->
                new OutOfSharedMemoryException(
                        what + "this user's quota of /dev/shm is used up. Close regions, or raise the quota.");
            case EOPNOTSUPP ->
                new UnavailableException(what + "the file system cannot reserve memory. Mount a tmpfs on /dev/shm.");
            case EEXIST -> new NameTakenException(what + "something that memport did not make is there. Remove it.");
            case EFBIG -> new OutOfSharedMemoryException(what + "it is over the file size limit. Raise ulimit -f.");
            default -> new MemportException(what + "errno " + errno + "; see errno(3).");
        };
    }
}
