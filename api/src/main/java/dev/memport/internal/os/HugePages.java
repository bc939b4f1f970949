package dev.memport.internal.os;

import java.lang.foreign.Arena;

/**
 * Huge pages for shared files, with which a large payload is read about twice as fast. {@code MADV_COLLAPSE} (Linux 6.1)
 * gives them even where /dev/shm is mounted without. Where it cannot, a file simply has small pages.
 */
final class HugePages {
    private static final long PAGE = Machine.pageSize();
    /** What one page of 8-byte page-table entries covers. */
    private static final long SIZE = PAGE * (PAGE / Long.BYTES);

    private static final long MAP_FIXED = 0x10;
    private static final long MAP_PRIVATE_ANONYMOUS = 0x22;
    private static final long MADV_COLLAPSE = 25;

    private HugePages() {}

    static boolean suit(long size) {
        return size >= 2 * SIZE;
    }

    /** Fills as much of an empty file as it can with huge pages. */
    static void tryToFill(long fd, long size) {
        if (Linux.call(Linux.FTRUNCATE, fd, size) < 0) {
            return;
        }
        // The kernel collapses only a range that has a page, and copies each that it has.
        try (Arena arena = Arena.ofConfined()) {
            long zero = arena.allocate(1).address();
            for (long at = 0; at + SIZE <= size; at += SIZE) {
                Linux.call(Linux.PWRITE, fd, zero, 1, at);
            }
        }
        long address = mapAligned(size, ShmFile.PROT_READ_WRITE, ShmFile.MAP_SHARED, fd);
        if (address >= 0) {
            Linux.call(Linux.MADVISE, address, size, MADV_COLLAPSE, 0);
            ShmFile.unmap(address, size);
        }
    }

    /** Maps a file where its huge pages can be mapped whole. Returns the address, or minus an errno. */
    static long mapAligned(long size, long protection, long flags, long fd) {
        long length = (size + PAGE - 1) & -PAGE;
        long room = Linux.call(Linux.MMAP, 0, length + SIZE, 0, MAP_PRIVATE_ANONYMOUS, -1, 0);
        if (room < 0) {
            return room;
        }
        long start = (room + SIZE - 1) & -SIZE;
        long address = Linux.call(Linux.MMAP, start, length, protection, flags | MAP_FIXED, fd, 0);
        if (address < 0) {
            ShmFile.unmap(room, length + SIZE);
            return address;
        }
        if (start > room) {
            ShmFile.unmap(room, start - room);
        }
        ShmFile.unmap(start + length, room + SIZE - start);
        return address;
    }
}
