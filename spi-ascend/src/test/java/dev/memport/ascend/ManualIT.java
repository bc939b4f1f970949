package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ManualIT extends OnStandIn {
    @Test
    void theManualsExampleRunsOnTheModulePath(Rig rig, @TempDir Path folder) throws IOException {
        String[] blocks =
                Files.readString(Needs.checkout().resolve("docs/ascend.md")).split("```java\n", -1);
        assertThat(blocks).as("one example").hasSize(2);
        Path source =
                Files.writeString(folder.resolve("Example.java"), blocks[1].substring(0, blocks[1].indexOf("```")));
        String modules = Stream.of(System.getProperty("java.class.path").split(File.pathSeparator, -1))
                .filter(entry -> entry.matches(".*/(memport-api|memport-spi-ascend|jna-jpms|jspecify)-[^/]*\\.jar"))
                .collect(Collectors.joining(File.pathSeparator));
        ProcessBuilder java = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "--module-path=" + modules,
                "--add-modules=dev.memport",
                "--enable-native-access=dev.memport,com.sun.jna",
                "--illegal-native-access=deny",
                source.toString());
        java.environment().putAll(AscendStandIn.environment());
        java.environment().put("MEMPORT_NAMESPACE", rig.memport().namespace());
        try (Child producer = Child.start(java)) {
            try (Region frame = rig.importRegion(Handle.parse(producer.ask(Long.toString(peerId(rig)))))) {
                assertThat(Stamp.bytes(frame)).startsWith(1, 2, 3, 0);
            }
            assertThat(producer.awaitExit()).as(producer::errors).isZero();
        }
    }
}
