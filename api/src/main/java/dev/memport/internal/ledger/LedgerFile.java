package dev.memport.internal.ledger;

import dev.memport.MemportException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Words;

/**
 * The mapped file and its growth. The largest possible ledger is mapped at once, so addresses never move; only what the
 * file is known to cover is ever touched.
 */
final class LedgerFile {
    final ShmFile file;
    final long base;
    private volatile long knownSize;

    LedgerFile(ShmFile file, long base) {
        this.file = file;
        this.base = base;
        knownSize = Math.min(file.status().size(), Layout.MAX_SIZE);
    }

    /** Tells whether {@code count} whole lines start at an offset that came from outside this process. */
    boolean hasLines(long offset, int count) {
        long end = offset + (long) count * Layout.LINE;
        return offset >= Layout.LINES
                && offset < Layout.MAX_SIZE
                && offset % Layout.LINE == 0
                && (end <= knownSize || end <= refreshSize());
    }

    /** Returns the end of the lines in use. */
    long end() {
        long end = Words.load(base + Layout.END);
        if (end != Layout.LINES && !hasLines(end - Layout.LINE, 1)) {
            throw damaged("its lines end at " + end);
        }
        return end;
    }

    /** Returns the offset of {@code count} zeroed lines. Any participant may call it. */
    long addLines(int count) {
        while (true) {
            long start = end();
            long end = start + (long) count * Layout.LINE;
            if (end > Layout.MAX_SIZE) {
                throw new OutOfSharedMemoryException(ShmFile.path(file.name()) + " has reached its limit of "
                        + Layout.MAX_SIZE + " bytes. Close regions, or allocate the small ones from a pool.");
            }
            if (end > knownSize) {
                file.reserve(knownSize, Math.min(Math.ceilDiv(end, Layout.GROWTH) * Layout.GROWTH, Layout.MAX_SIZE));
                refreshSize();
            }
            if (Words.swap(base + Layout.END, start, end)) {
                return start;
            }
        }
    }

    MemportException damaged(String why) {
        return Layout.FORMAT.damaged(file.name(), why);
    }

    void close() {
        file.close();
        ShmFile.unmap(base, Layout.MAX_SIZE);
    }

    private synchronized long refreshSize() {
        long size = Math.min(file.status().size(), Layout.MAX_SIZE);
        knownSize = size;
        return size;
    }
}
