package dev.memport.release;

import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A Maven project outside the checkout that gets memport as docs/jars.md says. Its module {@code app} is a program, and
 * each other module depends on one published artifact.
 *
 * <p>It has a local repository of its own, in which all but memport is a link into the user's.
 */
final class UserProject implements AutoCloseable {
    private static final Path TEMPLATE = Needs.checkout().resolve("release/src/test/consumer");

    private final Path root;
    private final List<Path> links = new ArrayList<>();

    UserProject(Path root) {
        this.root = root;
    }

    void build() throws IOException {
        Path repository = root.resolve("repository");
        install(repository);
        write();
        ProcessBuilder maven = new ProcessBuilder(
                        Path.of(System.getProperty("maven.home"), "bin", "mvn").toString(),
                        "-B",
                        "-Dmaven.repo.local=" + repository,
                        "compile",
                        "dependency:build-classpath")
                .directory(root.toFile());
        if (Boolean.getBoolean("maven.offline")) {
            maven.command().add("--offline");
        }
        maven.environment().keySet().removeAll(List.of("MAVEN_BASEDIR", "MAVEN_PROJECTBASEDIR"));
        maven.environment().put("JAVA25_HOME", System.getProperty("java.home"));
        maven.environment().merge("MAVEN_OPTS", " -XX:TieredStopAtLevel=1", String::concat);
        Child.run(maven);
    }

    Path programClasses() {
        return root.resolve("app/target/classes");
    }

    /** Returns the jars that Maven chose for a module. */
    List<String> jarsOf(String module) throws IOException {
        return List.of(
                Files.readString(root.resolve(module).resolve("classpath")).split(":", -1));
    }

    @Override
    public void close() throws IOException {
        for (Path link : links) {
            Files.delete(link);
        }
    }

    private void install(Path repository) throws IOException {
        Path users = Path.of(System.getProperty("maven.repository"));
        linkAllBut("dev", users, repository);
        if (Files.exists(users.resolve("dev"))) {
            linkAllBut("memport", users.resolve("dev"), repository.resolve("dev"));
        }
        install(repository, "memport-parent", ".pom", Needs.checkout().resolve("pom.xml"));
        install(repository, "memport-bom", ".pom", Published.BOM.file());
        for (Published module : Published.all()) {
            install(repository, module.artifact(), ".pom", module.pom().file());
            install(repository, module.artifact(), ".jar", module.jar(""));
        }
    }

    private static void install(Path repository, String artifact, String extension, Path file) throws IOException {
        Path folder = repository.resolve("dev/memport", artifact, Published.VERSION);
        Files.copy(file, Files.createDirectories(folder).resolve(artifact + "-" + Published.VERSION + extension));
    }

    private void linkAllBut(String name, Path from, Path to) throws IOException {
        Files.createDirectories(to);
        try (Stream<Path> entries = Files.list(from)) {
            for (Path entry : entries.filter(path -> !path.endsWith(name)).toList()) {
                links.add(Files.createSymbolicLink(to.resolve(entry.getFileName()), entry));
            }
        }
    }

    private void write() throws IOException {
        List<String> manual = Pattern.compile("(?s)(?<=```xml\n).*?(?=```)")
                .matcher(Files.readString(Needs.checkout().resolve("docs/jars.md")))
                .results()
                .map(MatchResult::group)
                .toList();
        StringBuilder modules = new StringBuilder(module("app", "jar", manual.get(1)));
        for (Published module : Published.all()) {
            modules.append(module(module.artifact(), "pom", """
                    <dependencies>
                      <dependency><groupId>dev.memport</groupId><artifactId>%s</artifactId></dependency>
                    </dependencies>
                    """.formatted(module.artifact())));
        }
        Files.writeString(
                root.resolve("pom.xml"),
                Files.readString(TEMPLATE.resolve("pom.xml"))
                        .replace("@MODULES@", modules)
                        .replace("@BOM@", manual.getFirst()));
        for (String source : List.of("module-info.java", "handoff/Main.java")) {
            Path copy = root.resolve("app/src/main/java", source);
            Files.createDirectories(copy.getParent());
            Files.copy(TEMPLATE.resolve(source), copy);
        }
    }

    /** Writes a module's pom, and returns its line for the parent's. */
    private String module(String name, String packaging, String dependencies) throws IOException {
        Files.writeString(Files.createDirectories(root.resolve(name)).resolve("pom.xml"), """
                <project>
                  <modelVersion>4.0.0</modelVersion>
                  <parent><groupId>example</groupId><artifactId>parent</artifactId><version>1</version></parent>
                  <artifactId>%s</artifactId>
                  <packaging>%s</packaging>
                  %s
                </project>
                """.formatted(
                        name, packaging, dependencies));
        return "<module>" + name + "</module>";
    }
}
