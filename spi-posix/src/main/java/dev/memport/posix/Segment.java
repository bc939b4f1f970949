package dev.memport.posix;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Access;
import dev.memport.StaleHandleException;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Words;
import dev.memport.spi.Memory;
import java.lang.foreign.MemorySegment;

/** A mapped segment. It keeps no descriptor, and never unlinks. */
final class Segment implements Memory {
    private final String name;
    private final long inode;
    private final boolean writable;
    private final MemorySegment bytes;

    Segment(ShmFile file, long size, boolean writable, boolean prefault) {
        name = file.name();
        inode = file.statusAtOpen().inode();
        this.writable = writable;
        bytes = Words.range(size == 0 ? 0 : file.map(size, writable, prefault), size);
    }

    @Override
    public long address() {
        return bytes.address();
    }

    @Override
    public long size() {
        return bytes.byteSize();
    }

    @Override
    public boolean isReadOnly() {
        return !writable;
    }

    @Override
    public long serial() {
        return inode;
    }

    @Override
    public byte[] export(Access access) {
        return ("/" + name).getBytes(UTF_8);
    }

    @Override
    public void read(long offset, MemorySegment destination) {
        move(bytes, offset, destination, 0, destination.byteSize());
    }

    @Override
    public void write(long offset, MemorySegment source) {
        move(source, 0, bytes, offset, source.byteSize());
    }

    @Override
    public void copy(long offset, Memory source, long sourceOffset, long size) {
        move(((Segment) source).bytes, sourceOffset, bytes, offset, size);
    }

    @Override
    public void close() {
        if (size() != 0) {
            ShmFile.unmap(address(), size());
        }
    }

    private void move(MemorySegment from, long fromOffset, MemorySegment to, long toOffset, long size) {
        try {
            MemorySegment.copy(from, fromOffset, to, toOffset, size);
            raisePendingBusError();
        } catch (InternalError busError) {
            throw new StaleHandleException(
                    "A copy of " + ShmFile.path(name)
                            + " failed: another program has truncated it, or the other side of"
                            + " the copy. Get a new handle.",
                    busError);
        }
    }

    // Compiled code skips a faulting access, and the JVM throws at some later safepoint, in whatever code then runs.
    // The
    // return from a native method is one, and this is the cheapest that no compiler replaces.
    private void raisePendingBusError() {
        var _ = Thread.holdsLock(this);
    }
}
