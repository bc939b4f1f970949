package dev.memport.hostile;

import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.time.Duration;
import java.util.List;

/** Every way to hand memory over, for a test to take in its own surroundings. */
final class Routes {
    private Routes() {}

    /** The calls that need a new file. */
    static List<Remote.Action<Site>> needingNewFiles() {
        return List.of(
                site -> site.device().allocate(1).close(),
                site -> site.own(site.device().pool(SLAB)).allocate(1).close(),
                site -> site.memport().sender("new").close(),
                site -> site.memport().receiver("new").close(),
                site -> site.memport()
                        .catalog("new")
                        .publish("empty", site.device().allocate(0)),
                site -> site.memport().catalog("new").await("never", Duration.ofMillis(1)),
                site -> site.memport().catalogBuilder("new").tieToThisProcess().open());
    }

    static void assertAllWork(Peer producer, Peer consumer) {
        for (Origin origin : Origin.values()) {
            assertThat(consumer.readStamp(producer.get(site -> site.giveAway(origin, 1))))
                    .isEqualTo(1);
            producer.run(site -> {
                try (Sender sender = site.memport().sender("route");
                        Region region = site.allocate(origin, 2)) {
                    sender.send(region);
                }
                site.publish("route", origin, 3);
            });
            consumer.run(site -> {
                try (Receiver receiver = site.memport().receiver("route");
                        Region region = receiver.receive()) {
                    assertThat(Stamp.read(region)).isEqualTo(2);
                }
                assertThat(site.readEntry("route")).isEqualTo(3);
                assertThat(site.catalog().free("route")).isTrue();
            });
        }
    }
}
