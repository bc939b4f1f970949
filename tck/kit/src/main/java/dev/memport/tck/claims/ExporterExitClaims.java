package dev.memport.tck.claims;

import static dev.memport.Capability.OUTLIVES_EXPORTER;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** What becomes of memory when the process that allocated it closes or dies. */
public interface ExporterExitClaims {
    @ForEachOrigin
    @OnlyIf(has = OUTLIVES_EXPORTER)
    default void aTransferOutlivesItsExportersMemport(Origin origin, Rig rig) {
        Handle transfer = rig.giveAway(origin, 1);
        rig.closeMemport();
        rig.neighbour().memport().collect();
        assertThat(rig.peer().readStamp(transfer)).isEqualTo(1);
    }

    @Test
    @OnlyIf(has = OUTLIVES_EXPORTER)
    default void memoryOutlivesAnExporterThatExits(Rig rig) {
        Peer exporter = rig.peer();
        Handle unclaimed = exporter.get(site -> site.giveAway(POOLED, 1));
        Region held =
                rig.importRegion(exporter.get(site -> site.allocate(PLAIN, 2).export()));
        exporter.exit();
        rig.memport().collect();
        assertThat(rig.peer().readStamp(held.export())).isEqualTo(2);
        assertThat(rig.readStamp(unclaimed)).isEqualTo(1);
    }

    @Test
    @OnlyIf(has = OUTLIVES_EXPORTER)
    default void memoryOutlivesAKilledExporterAndCanStillBePassedOn(Rig rig) {
        Peer exporter = rig.peer();
        Handle unclaimed = exporter.get(site -> site.giveAway(PLAIN, 1));
        Handle unheld = exporter.get(site -> site.allocate(POOLED, 2).export());
        Region held =
                rig.importRegion(exporter.get(site -> site.allocate(POOLED, 3).export()));
        exporter.kill();
        rig.memport().collect();
        assertThatThrownBy(() -> rig.importRegion(unheld)).isInstanceOf(StaleHandleException.class);

        // So many that the dead process's ledger has to grow.
        List<Handle> transfers =
                Stream.generate(held.slice(0, 8)::transfer).limit(3000).toList();
        held.close();
        rig.memport().collect();
        Peer heir = rig.peer();
        heir.run(site -> transfers.forEach(transfer -> site.readStamp(transfer)));
        assertThat(heir.readStamp(unclaimed)).isEqualTo(1);
        Await.until("the dead exporter's files are gone", () -> rig.files().isEmpty());
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void closingAMemportWaitsForImportersAndUnclaimedTransfers(Rig rig) {
        Peer peer = rig.peer();
        Remote<Region> held = peer.importRegion(rig.giveAway(PLAIN, 1));
        Handle unclaimed = rig.giveAway(POOLED, 2);
        Task closing = Task.start(rig::closeMemport).awaitAsleep();
        assertThat(held.get(Stamp::read)).isEqualTo(1);
        held.run(Region::close);
        assertThat(peer.readStamp(unclaimed)).isEqualTo(2);
        closing.join();
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void closingAMemportGivesUpInTimeReportsWhoRemainsAndLeavesTheirMemory(Rig rig) {
        Peer exporter = rig.peer();
        exporter.run(site -> site.settings().closeTimeout(Duration.ofMillis(50)));
        Region held = rig.importRegion(exporter.get(site -> site.giveAway(PLAIN, 1)));
        exporter.run(Site::closeMemport);
        assertThat(String.join("", exporter.get(Site::takeWarnings)))
                .contains(Long.toString(ProcessHandle.current().pid()));
        assertThat(Stamp.read(held)).isEqualTo(1);
        held.close();
        rig.closeMemport();
        // The exporter may keep the memory to its end, which a strict driver would call a leak.
        exporter.kill();
        rig.neighbour().memport().collect();
    }

    @Test
    @OnlyIf(lacks = OUTLIVES_EXPORTER)
    default void usingMemoryWhoseExporterWasKilledThrows(Rig rig) {
        Peer exporter = rig.peer();
        Handle unclaimed = exporter.get(site -> site.giveAway(PLAIN, 1));
        Handle handle = exporter.get(site -> site.allocate(POOLED, 2).export());
        Region held = rig.importRegion(handle);
        Region own = rig.allocate(PLAIN, 3);
        exporter.kill();
        for (ThrowingCallable use : List.<ThrowingCallable>of(
                () -> Stamp.read(held),
                () -> Stamp.write(held, 4),
                () -> own.copyFrom(held),
                () -> rig.importRegion(handle),
                () -> rig.importRegion(unclaimed))) {
            assertThatThrownBy(use).isInstanceOf(PeerGoneException.class);
        }
        held.close();
        assertThat(Stamp.read(own)).isEqualTo(3);
        rig.memport().collect();
    }
}
