package dev.memport.survival.killpoints;

import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** One operation, stopped at one step and then either killed or resumed. */
final class Trial {
    final Party survivor;
    final Remote<Party> victim;

    private final Peer process;
    private final Path signals;
    private final int steps;
    private final boolean kills;
    private boolean stopped;

    Trial(String namespace, String device, Peer process, Path signals, int steps, boolean kills) {
        survivor = new Party(namespace, device);
        victim = process.keep(_ -> new Party(namespace, device));
        this.process = process;
        this.signals = signals;
        this.steps = steps;
        this.kills = kills;
    }

    /** Runs {@code meanwhile} here while the victim is stopped inside {@code operation}, or after it has finished. */
    void interrupt(Remote.Action<Party> operation, Runnable meanwhile) throws IOException {
        int count = steps;
        String folder = signals.toString();
        victim.start(party -> Steps.stopAfter(count, Path.of(folder), () -> operation.accept(party)));
        Await.until("the victim stops or finishes", () -> has(Steps.STOPPED) || has(Steps.FINISHED));
        stopped = has(Steps.STOPPED);
        process.pause();
        meanwhile.run();
        if (kills) {
            process.kill();
        } else {
            Files.createFile(signals.resolve(Steps.RESUME));
            process.resume();
            victim.join();
        }
    }

    boolean victimLives() {
        return !kills;
    }

    boolean stoppedInside() {
        return stopped;
    }

    void finish() {
        if (!kills) {
            victim.run(Party::close);
        }
        if (survivor.sender != null) {
            survivor.sender.close();
        }
        Await.until("the survivor has all its memory back", survivor::hasAllBack);
        survivor.close();
    }

    private boolean has(String signal) {
        return Files.exists(signals.resolve(signal));
    }
}
