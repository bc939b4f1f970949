package dev.memport.triton.registry;

import dev.memport.Region;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.internal.wire.Errors;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import org.jspecify.annotations.Nullable;

/** A client's memory as this process has it mapped. */
record Mapping(RegionStatus status, Region region, @Nullable SegmentFile file) {
    /** A segment's path, and which file was there when it was mapped. */
    record SegmentFile(Path path, Object identity) {
        static @Nullable SegmentFile at(Path path) {
            BasicFileAttributes file = stat(path);
            return file == null ? null : new SegmentFile(path, file.fileKey());
        }

        /** Once the name is gone there is no telling, though the mapping stays good. */
        boolean isShorterThan(long size) {
            BasicFileAttributes file = stat(path);
            return file != null && identity.equals(file.fileKey()) && file.size() < size;
        }

        private static @Nullable BasicFileAttributes stat(Path path) {
            try {
                return Files.readAttributes(path, BasicFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
            } catch (IOException unlinked) {
                return null;
            }
        }
    }

    /** The system call here also makes the JVM deliver an {@link InternalError} that it still owes this thread. */
    void checkIntact() {
        if (file != null && file.isShorterThan(status.offset() + status.byteSize())) {
            throw Errors.invalid("shared memory region " + Errors.quote(status.name())
                    + " was truncated after it was registered; restore its size, or register it again");
        }
    }

    void close() {
        region.close();
    }
}
