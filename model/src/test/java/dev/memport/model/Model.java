package dev.memport.model;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A Promela file. {@code step.h} explains the tags in its comments. */
record Model(Path file) {
    static List<Model> all() throws IOException {
        try (Stream<Path> files = Files.list(Needs.checkout().resolve("model/src/test/promela"))) {
            return files.filter(file -> file.toString().endsWith(".pml"))
                    .sorted()
                    .map(Model::new)
                    .toList();
        }
    }

    Stream<MatchResult> find(String regex) {
        try {
            return Pattern.compile(regex).matcher(Files.readString(file)).results();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public String toString() {
        return file.getFileName().toString();
    }
}
