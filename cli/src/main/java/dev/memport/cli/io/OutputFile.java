package dev.memport.cli.io;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.channels.WritableByteChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Where {@code -o} writes. A plain file is written as a draft beside it and renamed, so it is whole or as it was.
 * Stdout, a FIFO and a device are written in place.
 */
public final class OutputFile implements AutoCloseable {
    final String name;

    private final WritableByteChannel channel;
    private final boolean isStdout;
    private final @Nullable Draft draft;

    private record Draft(Path path, Path target, FileChannel channel, boolean replaces) {}

    private OutputFile(String name, WritableByteChannel channel, boolean isStdout, @Nullable Draft draft) {
        this.name = name;
        this.channel = channel;
        this.isStdout = isStdout;
        this.draft = draft;
    }

    /** Opens a file, or stdout for {@code -}. It fails now if the file cannot be written. */
    public static OutputFile open(String name, Streams streams) {
        if (name.equals("-") || isStdout(Path.of(name))) {
            return new OutputFile(name, streams.out(), true, null);
        }
        Path path = FileNames.path(name);
        try {
            PosixFileAttributes old = attributesOf(path);
            if (old != null && !old.isRegularFile()) {
                return new OutputFile(name, Blocking.open(path, WRITE), false, null);
            }
            Draft draft = old == null ? draftOfNew(path) : draftInPlaceOf(path.toRealPath(), old);
            return new OutputFile(name, draft.channel, false, draft);
        } catch (IOException e) {
            throw cannotWrite(name, e);
        }
    }

    public boolean isStdout() {
        return isStdout;
    }

    void write(MemorySegment bytes) throws IOException {
        Bytes.write(channel, bytes);
    }

    void commit() throws IOException {
        if (draft != null) {
            if (draft.replaces) {
                draft.channel.force(false);
            }
            draft.channel.close();
            Files.move(draft.path, draft.target, StandardCopyOption.ATOMIC_MOVE);
        } else if (!isStdout) {
            channel.close();
        }
    }

    /** Removes a draft that was not committed. */
    @Override
    public void close() {
        try (WritableByteChannel _ = isStdout ? null : channel) {
            if (draft != null) {
                Files.deleteIfExists(draft.path);
            }
        } catch (IOException e) {
            throw cannotWrite(name, e);
        }
    }

    static Failure cannotWrite(String name, IOException cause) {
        return Failure.to(name.equals("-") ? "write to stdout" : "write '" + name + "'", cause);
    }

    private static Draft draftOfNew(Path file) throws IOException {
        // A loop of links has failed before this.
        Path target = file;
        while (Files.isSymbolicLink(target)) {
            target = target.resolveSibling(Files.readSymbolicLink(target));
        }
        Path draft = beside(target);
        return new Draft(draft, target, FileChannel.open(draft, CREATE_NEW, WRITE), false);
    }

    private static Draft draftInPlaceOf(Path target, PosixFileAttributes old) throws IOException {
        if (!Files.isWritable(target)) {
            throw new AccessDeniedException(target.toString());
        }
        Path draft = beside(target);
        FileChannel channel = FileChannel.open(
                draft,
                Set.of(CREATE_NEW, WRITE),
                PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
        PosixFileAttributeView attributes = Files.getFileAttributeView(draft, PosixFileAttributeView.class);
        try {
            attributes.setGroup(old.group());
            attributes.setPermissions(old.permissions());
            attributes.setOwner(old.owner());
        } catch (IOException notOursToGive) {
            // The file becomes this user's, and is open to nobody whom the old one kept out.
        }
        return new Draft(draft, target, channel, true);
    }

    private static Path beside(Path target) {
        return target.resolveSibling(
                ".memport-" + Long.toHexString(ThreadLocalRandom.current().nextLong()) + ".draft");
    }

    private static @Nullable PosixFileAttributes attributesOf(Path file) throws IOException {
        try {
            return Files.readAttributes(file, PosixFileAttributes.class);
        } catch (NoSuchFileException e) {
            return null;
        }
    }

    private static boolean isStdout(Path file) {
        try {
            return Files.isSameFile(file, Path.of("/proc/self/fd/1"));
        } catch (IOException notThereYet) {
            return false;
        }
    }
}
