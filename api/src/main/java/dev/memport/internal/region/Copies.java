package dev.memport.internal.region;

import dev.memport.AccessDeniedException;
import dev.memport.MemportException;
import dev.memport.internal.os.Words;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** Copies into, out of and between regions. */
final class Copies {
    private static final long STAGING_BYTES = 4 << 20;

    private Copies() {}

    static void read(RegionImpl source, long offset, MemorySegment destination) {
        Hold hold = source.pin();
        try {
            source.requireRange(offset, destination.byteSize());
            if (destination.isReadOnly()) {
                throw new IllegalArgumentException("Cannot copy " + source + " into a read-only destination");
            }
            if (hold != null && destination.byteSize() != 0) {
                ready(hold).memory.read(source.offset + offset, destination);
                // The exporter may have died during the copy, and then the bytes mean nothing.
                hold.mapping.requireExporter();
            }
        } catch (MemportException e) {
            throw explain(hold, e);
        } finally {
            unpin(hold);
        }
    }

    static void write(RegionImpl destination, long offset, MemorySegment source) {
        Hold hold = destination.pin();
        try {
            destination.requireWritable();
            destination.requireRange(offset, source.byteSize());
            if (hold != null && source.byteSize() != 0) {
                ready(hold).memory.write(destination.offset + offset, source);
            }
        } catch (MemportException e) {
            throw explain(hold, e);
        } finally {
            unpin(hold);
        }
    }

    static void between(RegionImpl source, RegionImpl destination) {
        Hold from = source.pin();
        Hold to = null;
        try {
            to = destination.pin();
            destination.requireWritable();
            destination.requireRange(0, source.size());
            if (from != null && to != null && source.size() != 0) {
                copy(source, ready(from), destination, ready(to));
                from.mapping.requireExporter();
            }
        } catch (MemportException e) {
            throw explain(to, explain(from, e));
        } finally {
            unpin(to);
            unpin(from);
        }
    }

    private static void copy(RegionImpl source, Mapping from, RegionImpl destination, Mapping to) {
        long size = source.size();
        if (source.sharesAllocationWith(destination) && Math.abs(source.offset - destination.offset) < size) {
            // Two mappings of the same bytes hide their overlap from memmove.
            staged(source, from, destination, to, destination.offset > source.offset);
        } else if (from.device.equals(to.device)) {
            to.memory.copy(destination.offset, from.memory, source.offset, size);
        } else if (from.device.hostReadable) {
            to.memory.write(destination.offset, forDriver(from, source.offset, size));
        } else if (to.device.hostReadable) {
            from.memory.read(source.offset, forDriver(to, destination.offset, size));
        } else {
            staged(source, from, destination, to, false);
        }
    }

    // A bus error inside a vendor's library ends the JVM. A truncation takes the last byte, and reading that throws.
    private static MemorySegment forDriver(Mapping host, long offset, long size) {
        host.memory.read(offset + size - 1, MemorySegment.ofArray(new byte[1]));
        return Words.range(host.base + offset, size);
    }

    private static void staged(RegionImpl source, Mapping from, RegionImpl destination, Mapping to, boolean backwards) {
        long size = source.size();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment staging = arena.allocate(Math.min(size, STAGING_BYTES));
            for (long done = 0; done < size; done += STAGING_BYTES) {
                MemorySegment part = staging.asSlice(0, Math.min(size - done, STAGING_BYTES));
                long at = backwards ? size - done - part.byteSize() : done;
                from.memory.read(source.offset + at, part);
                to.memory.write(destination.offset + at, part);
            }
        }
    }

    private static Mapping ready(Hold hold) {
        hold.mapping.requireExporter();
        hold.awaitWork();
        return hold.mapping;
    }

    private static MemportException explain(@Nullable Hold hold, MemportException failure) {
        return hold == null || failure instanceof AccessDeniedException ? failure : hold.mapping.explain(failure);
    }

    private static void unpin(@Nullable Hold hold) {
        if (hold != null) {
            hold.unpin();
        }
    }
}
