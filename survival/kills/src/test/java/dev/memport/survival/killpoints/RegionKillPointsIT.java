package dev.memport.survival.killpoints;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.internal.os.Clock;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Site;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class RegionKillPointsIT extends KillPoints {
    @Test
    void create() throws Exception {
        atEveryStep(trial -> {
            trial.survivor.allocate(PLAIN, 2);
            trial.interrupt(party -> party.allocate(POOLED, 1), trial.survivor::overwriteFreeMemory);
            if (trial.victimLives()) {
                trial.survivor.holdUnlessStale(
                        trial.victim.get(party -> party.regions.getFirst().export()));
            }
            assertThat(trial.survivor.stamps()).isEqualTo(trial.victimLives() ? List.of(2L, 1L) : List.of(2L));
        });
    }

    @Test
    void exportAndTransferPastTheFirstLineOfCells() throws Exception {
        atEveryStep(trial -> {
            Region region = trial.survivor.allocate(POOLED, 1);
            Handle handle = region.export();
            trial.victim.run(party -> List.of(1, 2, 3, 4).forEach(_ -> party.holdUnlessStale(handle)));
            trial.interrupt(
                    party -> {
                        party.regions.getFirst().export();
                        party.regions.getFirst().transfer(Duration.ofMillis(50));
                    },
                    () -> {
                        trial.survivor.holdUnlessStale(handle);
                        region.close();
                        trial.survivor.overwriteFreeMemory();
                    });
            trial.survivor.overwriteFreeMemory();
            assertThat(trial.survivor.stamps()).containsExactly(1L);
        });
    }

    @Test
    void importWhileTheOwnerFreesAndReuses() throws Exception {
        atEveryStep(trial -> {
            Region region = trial.survivor.allocate(POOLED, 1);
            Handle handle = region.export();
            trial.interrupt(party -> party.holdUnlessStale(handle), () -> {
                region.close();
                trial.survivor.overwriteFreeMemory();
                trial.survivor.allocate(POOLED, 2);
            });
            if (trial.victimLives()) {
                assertThat(trial.victim.get(Party::stamps)).isSubsetOf(1L);
            }
            trial.survivor.overwriteFreeMemory();
            assertThat(trial.survivor.stamps()).containsExactly(2L);
        });
    }

    @Test
    void claimATransferThatAnotherClaimsToo() throws Exception {
        atEveryStep(trial -> {
            Region region = trial.survivor.allocate(POOLED, 1);
            Handle handle = region.transfer(Site.NEVER);
            region.close();
            trial.interrupt(party -> party.holdUnlessStale(handle), () -> {
                trial.survivor.overwriteFreeMemory();
                trial.survivor.holdUnlessStale(handle);
            });
            List<Long> claims = new ArrayList<>(trial.survivor.stamps());
            if (trial.victimLives()) {
                claims.addAll(trial.victim.get(Party::stamps));
            }
            // The claim is an import's last step, so a victim stopped before any step has used nothing up.
            assertThat(claims).isEqualTo(trial.victimLives() || trial.stoppedInside() ? List.of(1L) : List.of());
        });
    }

    @ForEachOrigin
    void closeAsTheLastHolderWhileAnotherImports(Origin origin) throws Exception {
        atEveryStep(trial -> {
            Region region = trial.survivor.allocate(origin, 1);
            Handle handle = region.export();
            trial.victim.run(party -> party.holdUnlessStale(handle));
            region.close();
            trial.interrupt(party -> party.regions.getFirst().close(), () -> {
                trial.survivor.holdUnlessStale(handle);
                trial.survivor.overwriteFreeMemory();
            });
            trial.survivor.overwriteFreeMemory();
            assertThat(trial.survivor.stamps()).isSubsetOf(1L);
            assertThat(trial.survivor.memport.isLive(handle))
                    .isEqualTo(!trial.survivor.stamps().isEmpty());
        });
    }

    @Test
    void closeAMemportWhoseRegionsAnotherHolds() throws Exception {
        atEveryStep(trial -> {
            Handle held = trial.victim.get(party -> party.allocate(POOLED, 1).export());
            Handle transferred =
                    trial.victim.get(party -> party.allocate(PLAIN, 2).transfer(Site.NEVER));
            trial.victim.run(party -> party.allocate(PLAIN, 3));
            trial.survivor.holdUnlessStale(held);
            trial.interrupt(Party::close, trial.survivor::overwriteFreeMemory);
            trial.survivor.overwriteFreeMemory();
            trial.survivor.holdUnlessStale(transferred);
            assertThat(trial.survivor.stamps()).containsExactly(1L, 2L);
        });
    }

    @Test
    void sweep() throws Exception {
        atEveryStep(trial -> {
            Handle live;
            long expiry;
            try (Party gone = new Party(trial.survivor.memport.namespace(), "host")) {
                live = gone.allocate(PLAIN, 1).transfer(Site.NEVER);
                Region dying = gone.allocate(PLAIN, 2);
                gone.memport.sender("abandoned").send(dying);
                dying.transfer(Duration.ofMillis(50));
                expiry = Clock.deadlineIn(50);
            }
            // Asking memport whether the transfer is live would collect it before the victim could.
            Await.until("the transfer has expired", () -> Clock.millis() >= expiry);
            trial.interrupt(party -> party.memport.collect(), () -> trial.survivor.holdUnlessStale(live));
            trial.survivor.overwriteFreeMemory();
            assertThat(trial.survivor.stamps()).containsExactly(1L);
        });
    }
}
