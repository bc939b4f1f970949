package dev.memport.release;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.lang.module.ModuleFinder;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What is in the published files. */
class JarsIT {
    private static final boolean IS_QUICK =
            !System.getProperty("memport.quick", "").isEmpty();

    @Test
    void theBomNamesEachPublishedModuleAndNothingElse() {
        assertThat(Published.BOM.texts("//dependency/artifactId"))
                .containsExactlyInAnyOrderElementsOf(
                        Published.all().stream().map(Published::artifact).toList());
        assertThat(Published.BOM.texts("/project/version")).containsExactly(Published.VERSION);
        assertThat(Published.BOM.texts("/project/parent")).isEmpty();
    }

    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void aJarIsAVersionedModuleWithTheLicenseAndNoNativeLibrary(Published module) throws IOException {
        assertThat(ModuleFinder.of(module.jar("")).findAll())
                .extracting(found -> found.descriptor().toNameAndVersion())
                .containsExactly(module.descriptor().name() + "@" + Published.VERSION);
        assertThat(entries(module.jar("")))
                .contains("module-info.class", "META-INF/LICENSE")
                .noneMatch(name -> name.matches(".*\\.so(\\.\\d+)*"));
    }

    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void sourcesAreCompleteAndJavadocCoversJustThePublicPackages(Published module) throws IOException {
        Needs.that(!IS_QUICK, "-Dquick builds no sources or Javadoc");

        assertThat(entries(module.jar("-sources")))
                .containsAll(entries(module.jar("")).stream()
                        .filter(name -> name.endsWith(".class") && !name.contains("$") && !name.contains("/proto/"))
                        .map(name -> name.replace(".class", ".java"))
                        .toList());
        assertThat(entries(module.jar("-javadoc")))
                .contains("index.html")
                .filteredOn(name -> name.endsWith("/package-summary.html"))
                .map(name -> name.substring(name.indexOf('/') + 1, name.lastIndexOf('/'))
                        .replace('/', '.'))
                .containsExactlyInAnyOrderElementsOf(module.publicPackages());
    }

    // The usual reasons why two builds differ. tools/check-reproducible compares two whole builds.
    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void noJarTellsWhenOrWhereItWasBuilt(Published module) throws IOException {
        LocalDateTime fixed =
                OffsetDateTime.parse(System.getProperty("memport.timestamp")).toLocalDateTime();
        for (String suffix : IS_QUICK ? List.of("") : List.of("", "-sources", "-javadoc")) {
            try (ZipFile jar = new ZipFile(module.jar(suffix).toFile())) {
                for (ZipEntry entry : jar.stream().toList()) {
                    String content = new String(jar.getInputStream(entry).readAllBytes(), ISO_8859_1);
                    assertThat(entry.getTimeLocal()).as("time of %s", entry).isEqualTo(fixed);
                    assertThat(content.contains(module.folder() + "/"))
                            .as("%s names its folder", entry)
                            .isFalse();
                }
            }
        }
    }

    private static List<String> entries(Path jar) throws IOException {
        try (ZipFile zip = new ZipFile(jar.toFile())) {
            return zip.stream().map(ZipEntry::getName).toList();
        }
    }
}
