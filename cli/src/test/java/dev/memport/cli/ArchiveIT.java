package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Test;

class ArchiveIT extends Installed {
    @Test
    void theDemoRunsThroughALinkAndLeavesNothing() throws IOException {
        file("data", noise(3 << 20));
        Outcome demo = shell("ln -s \"$memport\" link; ./link demo data");
        assertThat(demo.succeeded())
                .contains("SHA-256 in the consumer: " + sha256(noise(3 << 20)), "3.0 MiB stay allocated")
                .containsPattern("memport, no copy: +[0-9.]+ .s")
                .containsPattern("socket copy: +[0-9.]+ .s")
                .endsWith("0 B allocated.");
        assertThat(demo.err()).isEmpty();
        assertThat(shmFiles()).isEmpty();
    }

    @Test
    void aHomeThatNoClassPathCanNameIsRefused() {
        shell("mkdir -p a:b/bin; cp \"$memport\" a:b/bin; a:b/bin/memport ls").refused(4, "colon");
    }

    @Test
    void anEmptyFileStillShowsMemoryComingBack() {
        assertThat(memport("demo", "-").succeeded())
                .contains("uint8[0]", sha256(new byte[0]))
                .endsWith("0 B allocated.");
    }

    @Test
    void everyLibraryHasItsLicenceAndNoneHasAStandIn() throws IOException {
        assertThat(home.resolve("LICENSE"))
                .hasSameTextualContentAs(Needs.checkout().resolve("LICENSE"));
        List<String> jars = List.of(home.resolve("lib").toFile().list());
        List<String> listed = Files.readString(home.resolve("THIRD-PARTY.txt"))
                .lines()
                .filter(line -> line.matches("\\S+  +.*  +(Apache|BSD|MIT).*"))
                .map(line -> line.substring(0, line.indexOf(' ')))
                .toList();
        assertThat(jars.stream().filter(jar -> !jar.startsWith("memport-")).map(jar -> jar.replaceAll("-\\d.*", "")))
                .containsExactlyInAnyOrderElementsOf(listed);
        assertThat(jars).anyMatch(jar -> jar.contains("spi-cuda")).noneMatch(jar -> jar.matches(".*(stand-in|tck).*"));
        for (String jar :
                jars.stream().filter(jar -> jar.startsWith("memport-")).toList()) {
            try (ZipFile zip = new ZipFile(home.resolve("lib").resolve(jar).toFile())) {
                assertThat(zip.stream().map(ZipEntry::getName))
                        .noneMatch(name -> name.matches(".*(\\.so\\b|StandIn).*"));
            }
        }
    }
}
