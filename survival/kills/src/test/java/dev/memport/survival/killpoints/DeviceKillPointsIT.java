package dev.memport.survival.killpoints;

import static dev.memport.tck.rig.Origin.PLAIN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Region;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The steps that only device memory has: marks and grants. A stand-in objects to a free under an open mapping. */
class DeviceKillPointsIT extends KillPoints {
    @ParameterizedTest
    @ValueSource(strings = {"cuda:0", "ascend:0"})
    void importAndCloseWhileTheOwnerFrees(String device) throws Exception {
        atEveryStep(device, trial -> {
            Region region = trial.survivor.allocate(PLAIN, 1);
            Handle handle = region.export();
            trial.interrupt(
                    party -> {
                        party.holdUnlessStale(handle);
                        assertThat(party.stamps()).isSubsetOf(1L);
                        party.regions.forEach(Region::close);
                    },
                    () -> {
                        region.close();
                        trial.survivor.memport.collect();
                        trial.survivor.allocate(PLAIN, 2);
                    });
            assertThat(trial.survivor.stamps()).containsExactly(2L);
        });
    }
}
