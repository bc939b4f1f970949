package dev.memport.release;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.lang.module.ModuleDescriptor;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A module that users can depend on. The build publishes those that have a record of their public API. */
record Published(Path folder, String artifact) {
    static final String VERSION = System.getProperty("memport.version");
    static final Pom BOM = new Pom(Needs.checkout().resolve("bom/pom.xml"));

    private static final List<Published> ALL = Checkout.filesEndingIn("/public-api.txt").stream()
            .map(record -> new Published(
                    record.getParent(),
                    new Pom(record.resolveSibling("pom.xml"))
                            .texts("/project/artifactId")
                            .getFirst()))
            .toList();

    static List<Published> all() {
        return ALL;
    }

    Path apiRecord() {
        return folder.resolve("public-api.txt");
    }

    Path classes() {
        return folder.resolve("target/classes");
    }

    Path jar(String suffix) {
        return folder.resolve("target/" + artifact + "-" + VERSION + suffix + ".jar");
    }

    Pom pom() {
        return new Pom(folder.resolve("pom.xml"));
    }

    ModuleDescriptor descriptor() {
        try (InputStream in = Files.newInputStream(classes().resolve("module-info.class"))) {
            return ModuleDescriptor.read(in);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the packages that it exports to all. */
    List<String> publicPackages() {
        return descriptor().exports().stream()
                .filter(export -> !export.isQualified())
                .map(ModuleDescriptor.Exports::source)
                .sorted()
                .toList();
    }

    @Override
    public String toString() {
        return artifact;
    }
}
