package dev.memport.cli.io;

import java.nio.file.Files;
import java.nio.file.Path;

/** Checks an argument that should name a file. */
final class FileNames {
    private FileNames() {}

    static Path path(String name) {
        // Java would take it for the current folder.
        if (name.isEmpty()) {
            throw new Failure(Status.BAD_INPUT, "The file's name is empty. Name a file.");
        }
        Path path = Path.of(name);
        if (name.endsWith("/") || Files.isDirectory(path)) {
            throw new Failure(Status.BAD_INPUT, "'" + name + "' names a folder. Name a file.");
        }
        return path;
    }
}
