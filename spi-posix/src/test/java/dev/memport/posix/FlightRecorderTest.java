package dev.memport.posix;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.memport.OutOfSharedMemoryException;
import dev.memport.Region;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordedEvent;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class FlightRecorderTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aRecordingShowsSlabsWaitsAndDeaths(Rig rig, @TempDir Path folder) throws IOException {
        Path file = folder.resolve("memport.jfr");
        Peer victim = rig.peer();
        long slabBytes;
        try (Recording recording = new Recording()) {
            recording.start();
            try (Region region = rig.allocate(Origin.POOLED, 1)) {
                rig.readStamp(region.export());
                victim.importRegion(region.export());
            }
            slabBytes = rig.pool().reservedBytes();
            assertThatThrownBy(() -> rig.pool().allocate(Site.SLAB, Duration.ofMillis(1)))
                    .isInstanceOf(OutOfSharedMemoryException.class);
            victim.kill();
            rig.awaitAllFreed();
            recording.dump(file);
        }

        List<RecordedEvent> events = RecordingFile.readAllEvents(file).stream()
                .filter(event -> event.getEventType().getName().startsWith("dev.memport."))
                .toList();
        assertThat(events)
                .extracting(
                        event -> event.getEventType().getName(),
                        event -> event.getLong(event.hasField("pid") ? "pid" : "bytes"))
                .containsExactlyInAnyOrder(
                        tuple("dev.memport.SlabAllocated", slabBytes),
                        tuple("dev.memport.SlabImported", slabBytes),
                        tuple("dev.memport.PoolWaited", Site.SLAB),
                        tuple("dev.memport.PeerDied", victim.pid()),
                        tuple("dev.memport.SlabFreed", slabBytes));
    }
}
