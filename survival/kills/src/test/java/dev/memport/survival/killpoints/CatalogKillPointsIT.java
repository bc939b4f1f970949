package dev.memport.survival.killpoints;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Catalog;
import dev.memport.NoSuchEntryException;
import dev.memport.Region;
import dev.memport.tck.rig.Stamp;
import java.util.List;
import org.junit.jupiter.api.Test;

class CatalogKillPointsIT extends KillPoints {
    private static final String NAME = "scan";
    private static final long NONE = 0;

    @Test
    void createACatalogAndPublish() throws Exception {
        atEveryStep(trial -> {
            trial.victim.run(party -> party.allocate(PLAIN, 1));
            trial.interrupt(
                    party -> party.memport.catalog().publish(NAME, party.regions.getFirst()),
                    () -> assertThat(entry(trial)).isIn(NONE, 1L));
            expectThenReuseTheName(trial, 1, NONE);
        });
    }

    @Test
    void replace() throws Exception {
        atEveryStep(trial -> {
            publish(trial.survivor, 1);
            trial.victim.run(party -> party.allocate(POOLED, 2));
            trial.interrupt(
                    party -> party.memport.catalog().replace(NAME, party.regions.getFirst()),
                    () -> assertThat(entry(trial)).isIn(1L, 2L));
            expectThenReuseTheName(trial, 2, 1, NONE);
        });
    }

    @Test
    void freeWhatAnotherHolds() throws Exception {
        atEveryStep(trial -> {
            trial.survivor.memport.catalog().publish(NAME, trial.survivor.allocate(POOLED, 1));
            trial.interrupt(
                    party -> party.memport.catalog().free(NAME),
                    () -> assertThat(entry(trial)).isIn(NONE, 1L));
            expectThenReuseTheName(trial, NONE, 1);
            assertThat(trial.survivor.stamps()).containsExactly(1L);
        });
    }

    @Test
    void destroy() throws Exception {
        atEveryStep(trial -> {
            publish(trial.survivor, 1);
            trial.interrupt(
                    party -> party.memport.catalog().destroy(),
                    () -> assertThat(entry(trial)).isIn(NONE, 1L));
            expectThenReuseTheName(trial, NONE, 1);
        });
    }

    private static void expectThenReuseTheName(Trial trial, long finished, long... afterAKill) {
        long found = entry(trial);
        if (found != finished) {
            assertThat(trial.victimLives() || !trial.stoppedInside())
                    .as("the call returned, yet the entry is %d", found)
                    .isFalse();
            assertThat(afterAKill).contains(found);
        }
        Catalog catalog = trial.survivor.memport.catalog();
        assertThat(catalog.list()).isEqualTo(found == NONE ? List.of() : List.of(NAME));
        publish(trial.survivor, 9);
        assertThat(entry(trial)).isEqualTo(9);
        assertThat(catalog.free(NAME)).isTrue();
    }

    private static void publish(Party party, long stamp) {
        try (Region region = party.allocate(POOLED, stamp)) {
            party.memport.catalog().replace(NAME, region);
        }
    }

    private static long entry(Trial trial) {
        trial.survivor.overwriteFreeMemory();
        try (Region region = trial.survivor.memport.catalog().get(NAME)) {
            return Stamp.read(region);
        } catch (NoSuchEntryException none) {
            return NONE;
        }
    }
}
