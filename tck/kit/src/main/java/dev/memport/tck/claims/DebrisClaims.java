package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.support.Await;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** What killed processes leave in /dev/shm is removed, and nothing else. */
public interface DebrisClaims {
    @Test
    default void theNextOpenRemovesWhatKilledProcessesLeft(Rig rig) {
        Peer exporter = rig.peer();
        Peer importer = rig.peer();
        var _ = importer.importRegion(exporter.get(site -> site.giveAway(PLAIN, 1)));
        var _ = importer.importRegion(
                exporter.get(site -> site.allocate(POOLED, 2).export()));
        exporter.run(Site::sender);
        importer.run(Site::receiver);
        importer.pause();
        exporter.kill();
        importer.kill();
        List<Path> debris = rig.files();
        assertThat(debris).isNotEmpty();

        var _ = rig.memport();
        assertThat(rig.files()).doesNotContainAnyElementsOf(debris);
    }

    @Test
    default void aSurvivorRemovesWhatAProcessKilledInMidWorkLeftAndNothingLive(Rig rig) throws InterruptedException {
        Handle live = rig.allocate(PLAIN, 1).export();
        Receiver receiver = rig.receiver();
        List<Path> liveFiles = rig.files();
        Peer victim = rig.peer();
        victim.start(site -> {
            try (Sender sender = site.channel().openSender()) {
                for (long round = 1; ; round++) {
                    try (Pool pool = site.device().pool(SLAB);
                            Region pooled = pool.allocate(8);
                            Region plain = site.device().allocate(8);
                            Region imported = site.memport().importRegion(live);
                            Sender _ = site.memport().sender("passing")) {
                        var _ = pooled.export();
                        var _ = plain.export();
                        if (round == 5) {
                            sender.send(imported);
                        }
                    }
                }
            }
        });
        receiver.receive().close();
        victim.kill();
        Await.until("only live files are left", () -> rig.files().equals(liveFiles));
        assertThat(rig.peer().readStamp(live)).isEqualTo(1);
    }

    @Test
    default void aSweepLeavesAPausedProcessesFilesAlone(Rig rig) {
        Peer owner = rig.peer();
        Handle handle = owner.get(site -> site.allocate(PLAIN, 1).export());
        owner.run(Site::receiver);
        List<Path> files = rig.files();
        owner.pause();
        rig.memport().collect();
        assertThat(rig.files()).isNotEmpty().containsAll(files);
        owner.resume();
        assertThat(rig.readStamp(handle)).isEqualTo(1);
    }
}
