package dev.memport.posix;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.AccessDeniedException;
import dev.memport.Capability;
import dev.memport.InvalidHandleException;
import dev.memport.StaleHandleException;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Users;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.OpenRequest;
import java.util.Arrays;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Segments in /dev/shm. A raw handle is a segment's name in UTF-8, as {@code shm_open} takes it. */
final class PosixDriver implements Driver {
    // The handle's machine identity already tells one host from another.
    private static final UUID ID = new UUID(0, 0);

    @Override
    public UUID id() {
        return ID;
    }

    @Override
    public String description() {
        return "POSIX shared memory in " + ShmFile.FOLDER;
    }

    @Override
    public Set<Capability> capabilities() {
        return Set.of(Capability.HOST_READABLE, Capability.OUTLIVES_EXPORTER, Capability.ENFORCES_READ_ONLY);
    }

    @Override
    public long totalBytes() {
        return ShmFile.totalBytes();
    }

    @Override
    public long freeBytes() {
        return ShmFile.freeBytes();
    }

    @Override
    public long granularity() {
        return Machine.pageSize();
    }

    @Override
    public Memory allocate(AllocationRequest request) {
        long group = Users.groupId(request.access().group().orElse(null));
        String name = request.segmentName().substring(1);
        try (ShmFile file = ShmFile.create(name, group, !request.access().isReadOnlyImport())) {
            if (request.isPooled()) {
                file.reserveInHugePages(request.size());
            } else {
                file.reserve(0, request.size());
            }
            return new Segment(file, request.size(), true, request.isPooled());
        }
    }

    @Override
    public Memory open(OpenRequest request) {
        String name = segmentName(request.raw());
        boolean writable = !request.isReadOnly();
        ShmFile opened;
        try {
            opened = ShmFile.open(name, writable);
        } catch (AccessDeniedException mayStillRead) {
            writable = false;
            opened = ShmFile.open(name, false);
        }
        try (ShmFile file = existing(opened, name)) {
            return new Segment(file, file.statusAtOpen().size(), writable, false);
        }
    }

    private static ShmFile existing(@Nullable ShmFile file, String name) {
        if (file == null) {
            throw new StaleHandleException("There is no shared memory segment '/" + name
                    + "'. Check the name, that it has not been unlinked, and that both processes share "
                    + ShmFile.FOLDER + ".");
        }
        return file;
    }

    private static String segmentName(byte[] raw) {
        String given = new String(raw, UTF_8);
        int start = 0;
        while (given.startsWith("/", start)) {
            start++;
        }
        String name = given.substring(start);
        if (name.isEmpty()
                || name.equals(".")
                || name.equals("..")
                || name.indexOf('/') >= 0
                || name.indexOf('\0') >= 0
                || raw.length - start > Names.MAX_BYTES
                || !Arrays.equals(given.getBytes(UTF_8), raw)) {
            throw new InvalidHandleException("'" + given + "' is not the name of a shared memory segment. Give 1 to "
                    + Names.MAX_BYTES + " bytes of UTF-8 with no slash but at the start.");
        }
        String kind = Names.kindOf(name);
        if (!kind.isEmpty() && !kind.equals(Names.DATA)) {
            throw new AccessDeniedException("'" + given + "' is one of memport's own " + kind
                    + " files, not data. Give a data segment's name.");
        }
        return name;
    }
}
