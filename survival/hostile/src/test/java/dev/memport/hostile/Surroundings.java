package dev.memport.hostile;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.internal.os.Names;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Site;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Changes to what one second process finds around it. None reaches the rest of the machine. */
public final class Surroundings {
    static final Path SHM = Path.of("/dev/shm");

    private Surroundings() {}

    /** Gives the process a /dev/shm of its own, with these mount options. */
    public static Consumer<ProcessBuilder> ownShm(String options) {
        return afterMounting("mount -t tmpfs -o " + options + " tmpfs /dev/shm");
    }

    /** Runs a script, and then the process, in a new mount namespace. */
    static Consumer<ProcessBuilder> afterMounting(String script) {
        return through("unshare", "-m", "--propagation=private", "sh", "-c", script + " && exec \"$@\"", "sh");
    }

    static Consumer<ProcessBuilder> mountsOf(Peer peer) {
        return through("nsenter", "-m", "-t", Long.toString(peer.pid()));
    }

    static Consumer<ProcessBuilder> through(String... wrapper) {
        Needs.success(
                wrapper[0] + " is not installed or not permitted",
                Stream.concat(Stream.of(wrapper), Stream.of("true")).toArray(String[]::new));
        return java -> java.command().addAll(0, List.of(wrapper));
    }

    /** Returns the files that a namespace has in the calling process's /dev/shm. */
    public static List<Path> filesOf(String namespace) {
        String prefix = Names.prefix(Names.keyOf(namespace));
        return list(SHM).stream()
                .filter(file -> file.toFile().getName().startsWith(prefix))
                .toList();
    }

    /** Returns a namespace's only file of a kind. */
    public static Path fileOf(String namespace, String kind) {
        List<Path> files = filesOf(namespace).stream()
                .filter(file -> Names.kindOf(file.toFile().getName()).equals(kind))
                .toList();
        assertThat(files).as(kind).hasSize(1);
        return files.getFirst();
    }

    public static Path fileOf(Site site, String kind) {
        return fileOf(site.memport().namespace(), kind);
    }

    public static Path entryOf(String namespace, String name) {
        return fileOf(namespace, Names.ENTRIES).resolve(Names.hex(Names.digestOf(name.getBytes(UTF_8))));
    }

    static Path segmentOf(Handle handle) {
        return Path.of(SHM + new String(handle.raw(), UTF_8));
    }

    public static void truncate(Path file, long size) throws IOException {
        try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
            open.setLength(size);
        }
    }

    /** Deletes a file or a folder, and follows no link. */
    public static void delete(Path file) {
        if (Files.isDirectory(file, LinkOption.NOFOLLOW_LINKS)) {
            list(file).forEach(Surroundings::delete);
        }
        try {
            Files.deleteIfExists(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the files of a namespace that the calling process has a descriptor of. */
    public static List<String> openFilesOf(String namespace) {
        String prefix = SHM.resolve(Names.prefix(Names.keyOf(namespace))).toString();
        List<String> open = new ArrayList<>();
        for (Path descriptor : list(Path.of("/proc/self/fd"))) {
            try {
                open.add(Files.readSymbolicLink(descriptor).toString());
            } catch (IOException closedMeanwhile) {
                // The listing's own, say.
            }
        }
        return open.stream().filter(file -> file.startsWith(prefix)).toList();
    }

    private static List<Path> list(Path folder) {
        try (Stream<Path> files = Files.list(folder)) {
            return files.sorted().toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
