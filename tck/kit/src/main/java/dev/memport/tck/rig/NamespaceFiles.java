package dev.memport.tck.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Stream;

/** Finds a namespace's files by their documented names, without asking the code under test. */
final class NamespaceFiles {
    private NamespaceFiles() {}

    static List<Path> list(String namespace) {
        String prefix = "memport-" + key(namespace) + "-";
        try (Stream<Path> files = Files.list(Path.of("/dev/shm"))) {
            return files.filter(file -> file.toFile().getName().startsWith(prefix))
                    .sorted()
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static void delete(String namespace) {
        try {
            for (Path file : list(namespace)) {
                if (Files.isDirectory(file, LinkOption.NOFOLLOW_LINKS)) {
                    try (Stream<Path> entries = Files.list(file)) {
                        entries.forEach(entry -> entry.toFile().delete());
                    }
                }
                Files.deleteIfExists(file);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** FNV-1a. */
    private static String key(String namespace) {
        long hash = 0xcbf29ce484222325L;
        for (byte b : namespace.getBytes(UTF_8)) {
            hash = (hash ^ (b & 0xff)) * 0x100000001b3L;
        }
        return HexFormat.of().toHexDigits(hash);
    }
}
