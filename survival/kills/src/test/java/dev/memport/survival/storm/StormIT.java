package dev.memport.survival.storm;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.survival.storm.Board.Count;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Java and Python processes hand each other checksummed payloads on all three providers, and are killed at random. */
class StormIT {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    private static final int KILLS = Integer.getInteger("storm.kills", 150);
    private static final long HANDOFFS = Long.getLong("storm.handoffs", 50_000);
    private static final long SEED = Long.getLong("storm.seed", 1);
    private static final int SPELLS = KILLS < 1000 ? 2 : 10;
    private static final long SHARED_SLACK_BYTES = 8 << 20;

    @Test
    @Timeout(value = 3, unit = TimeUnit.HOURS)
    void noPayloadIsWrongNobodyIsStuckAndNothingLeaks(Rig rig, @TempDir Path folder) throws IOException {
        assertThat(KILLS).as("storm.kills").isBetween(1, Storm.MOST_KILLS);
        String namespace = rig.memport().namespace();
        try (Memport owner = Memport.builder().namespace(namespace).open();
                Storm storm = new Storm(namespace, folder, SEED)) {
            var _ = owner.catalogBuilder("default").tieToThisProcess().open();
            storm.awaitProgress(2_000);
            List<Footprint> start = footprints(storm);
            long sharedAtStart = sharedBytes(rig);
            report(storm, rig);
            for (int spell = 1; spell <= SPELLS; spell++) {
                storm.rage(KILLS * spell / SPELLS, HANDOFFS * spell / SPELLS);
                storm.awaitProgress(500);
                try {
                    storm.await(
                            "the steady processes and /dev/shm are as they were at the start",
                            () -> isFlat(start, footprints(storm))
                                    && sharedBytes(rig) <= sharedAtStart + SHARED_SLACK_BYTES);
                } finally {
                    report(storm, rig);
                }
            }
            storm.finish();
            System.out.println("Seed " + SEED + ", killed: " + new TreeMap<>(storm.kills));
            for (Count count : Count.values()) {
                System.out.println(count + ": " + storm.board.total(count));
                assertThat(storm.board.total(count)).as(count.name()).isPositive();
            }
            for (Role role : Role.values()) {
                System.out.println(role + " received " + storm.board.handoffs(role));
            }
            assertThat(storm.warnings()).doesNotContain("Exception", "Error", "stand-in");
        }
        Await.until("a sweep leaves nothing", () -> {
            rig.memport().collect();
            return rig.files().isEmpty();
        });
    }

    private static List<Footprint> footprints(Storm storm) {
        return Storm.steadyRoles().stream().map(storm::footprint).toList();
    }

    private static boolean isFlat(List<Footprint> start, List<Footprint> now) {
        for (int i = 0; i < start.size(); i++) {
            if (!now.get(i).isFlatSince(start.get(i))) {
                return false;
            }
        }
        return true;
    }

    private static long sharedBytes(Rig rig) {
        return rig.files().stream().mapToLong(file -> file.toFile().length()).sum();
    }

    private static void report(Storm storm, Rig rig) {
        System.out.printf(
                "%,d kills, %,d pauses, %,d handoffs; %,d KiB in /dev/shm; %s%n",
                storm.killCount(),
                storm.pauses.get(),
                storm.board.handoffs(),
                sharedBytes(rig) >> 10,
                footprints(storm));
    }
}
