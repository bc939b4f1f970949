package dev.memport.survival.killpoints;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Region;
import dev.memport.Sender;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ChannelKillPointsIT extends KillPoints {
    @Test
    void openASenderAndSend() throws Exception {
        atEveryStep(trial -> {
            Party survivor = trial.survivor;
            survivor.receiver = survivor.memport.receiver("frames");
            trial.victim.run(party -> party.allocate(PLAIN, 1));
            trial.interrupt(party -> party.memport.sender("frames").send(party.regions.getFirst()), () -> {
                sendFromANewSender(survivor, 2);
                survivor.holdAllQueued();
                assertThat(survivor.stamps()).contains(2L);
            });
            sendFromANewSender(survivor, 3);
            survivor.overwriteFreeMemory();
            survivor.holdAllQueued();
            // The stamp is a send's last step, unless a receiver is asleep.
            boolean sent = trial.victimLives() || !trial.stoppedInside();
            assertThat(survivor.stamps())
                    .containsExactlyInAnyOrderElementsOf(sent ? List.of(1L, 2L, 3L) : List.of(2L, 3L));
        });
    }

    @Test
    void openAReceiverAndReceive() throws Exception {
        atEveryStep(trial -> {
            Party survivor = trial.survivor;
            survivor.sender = survivor.memport.sender("frames");
            send(survivor, survivor.sender, 1);
            send(survivor, survivor.sender, 2);
            trial.interrupt(
                    party -> {
                        party.receiver = party.memport.receiver("frames");
                        party.hold(party.receiver.receive());
                    },
                    () -> {
                        survivor.overwriteFreeMemory();
                        send(survivor, survivor.sender, 3);
                    });
            List<Long> received = new ArrayList<>();
            if (trial.victimLives()) {
                received.addAll(trial.victim.get(Party::stamps));
                trial.victim.run(party -> party.receiver.close());
            }
            survivor.overwriteFreeMemory();
            survivor.receiver = survivor.memport.receiver("frames");
            survivor.holdAllQueued();
            received.addAll(survivor.stamps());
            assertThat(received).isIn(List.of(1L, 2L, 3L), trial.victimLives() ? null : List.of(2L, 3L));
        });
    }

    @Test
    void createAndRemoveAChannel() throws Exception {
        atEveryStep(trial -> {
            Party survivor = trial.survivor;
            trial.interrupt(party -> party.memport.receiver("frames").close(), survivor::overwriteFreeMemory);
            survivor.receiver = survivor.memport.receiver("frames");
            sendFromANewSender(survivor, 1);
            survivor.holdAllQueued();
            assertThat(survivor.stamps()).containsExactly(1L);
        });
    }

    private static void sendFromANewSender(Party party, long stamp) {
        try (Sender sender = party.memport.sender("frames")) {
            send(party, sender, stamp);
        }
    }

    private static void send(Party party, Sender sender, long stamp) {
        try (Region region = party.allocate(POOLED, stamp)) {
            assertThat(sender.trySend(region, 0)).isTrue();
        }
    }
}
