package dev.memport.survival.killpoints;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.support.Await;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/**
 * Stops a real process before each shared write of an operation, twice: once to resume it and once to kill it. After
 * each, the survivor gets all its memory back and a sweep leaves nothing.
 */
abstract class KillPoints {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @TempDir
    Path folder;

    private Rig rig;
    private String name;
    private String device;

    interface Scenario {
        void play(Trial trial) throws Exception;
    }

    @BeforeEach
    void prepare(Rig rig, TestInfo test) throws IOException {
        this.rig = rig;
        name = test.getTestMethod().orElseThrow().getName() + " "
                + test.getDisplayName().replaceAll(".*\\(.*", "");
        SteppingClasses.write(folder);
    }

    void atEveryStep(Scenario scenario) throws Exception {
        atEveryStep("host", scenario);
    }

    void atEveryStep(String chosenDevice, Scenario scenario) throws Exception {
        device = chosenDevice;
        Peer resumed = victim();
        int steps = 0;
        while (play(scenario, resumed, steps, false)) {
            steps++;
        }
        assertThat(steps).as("steps found").isPositive();
        for (int step = 0; step <= steps; step++) {
            // The last kill, after the operation, ends the process that was resumed all along.
            play(scenario, step == steps ? resumed : victim(), step, true);
        }
        System.out.println("Paused and killed at " + (steps + 1) + " points: " + name);
    }

    private boolean play(Scenario scenario, Peer process, int steps, boolean kills) throws Exception {
        try {
            Trial trial = new Trial(
                    rig.memport().namespace(),
                    device,
                    process,
                    Files.createTempDirectory(folder, "signals"),
                    steps,
                    kills);
            scenario.play(trial);
            trial.finish();
            Await.until("a sweep leaves nothing", () -> {
                rig.memport().collect();
                return rig.files().isEmpty();
            });
            return trial.stoppedInside();
        } catch (AssertionError | RuntimeException failure) {
            throw new AssertionError(
                    (kills ? "Killed" : "Paused") + " after " + steps + " steps; files: " + rig.files(), failure);
        }
    }

    private Peer victim() {
        return rig.peer(java -> {
            int classPath = java.command().indexOf("-cp") + 1;
            java.command()
                    .set(classPath, folder + File.pathSeparator + java.command().get(classPath));
        });
    }
}
