package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Child;
import java.io.FileInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A process that may have 256 files open. */
class DescriptorLimitIT {
    private static final int LIMIT = 256;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void regionsSlabsAndEntriesTakeNoDescriptorEach(Rig rig) {
        Peer owner = limited(rig);
        Peer reader = limited(rig);

        owner.run(site -> {
            Sender sender = site.own(site.channel().capacity(2 * LIMIT).openSender());
            Pool pool =
                    site.own(site.device().poolBuilder(1L << 30).slabBytes(1).open());
            for (int index = 0; index < 2 * LIMIT; index++) {
                site.catalog()
                        .publish("" + index, Stamp.write(site.own(site.device().allocate(8)), index));
                sender.send(Stamp.write(site.own(pool.allocate(4096)), index));
            }
        });

        reader.run(site -> {
            Receiver receiver = site.receiver();
            for (int index = 0; index < 2 * LIMIT; index++) {
                assertThat(Stamp.read(site.own(site.catalog().get("" + index)))).isEqualTo(index);
                assertThat(Stamp.read(site.own(receiver.receive()))).isEqualTo(index);
            }
            assertThat(Surroundings.openFilesOf(site.memport().namespace())).hasSizeLessThan(10);
        });
    }

    @Test
    void idleExportersLeaveMostDescriptorsToTheApplication(Rig rig) {
        Peer reader = limited(rig);

        for (int index = 0; index < LIMIT + 10; index++) {
            Memport exporter = rig.own(rig.settings().open());
            Region region = Stamp.write(rig.own(exporter.device().allocate(8)), index);
            assertThat(reader.readStamp(region.export())).isEqualTo(index);
        }

        reader.run(site ->
                assertThat(Surroundings.openFilesOf(site.memport().namespace())).hasSizeLessThan(LIMIT / 2));
    }

    @Test
    void aCallThatRunsOutAtAnyStepSaysSoAndLosesNothing(Rig rig) throws InterruptedException {
        Peer peer = limited(rig);
        Handle transfer = rig.giveAway(PLAIN, 1);
        Site sending = rig.neighbour();
        sending.sender().send(sending.allocate(POOLED, 2));
        rig.neighbour().publish("entry", PLAIN, 3);

        peer.run(site -> {
            site.device();
            site.catalog().list();
            assertThat(withFewestDescriptors(() -> site.readStamp(transfer))).isEqualTo(1);
            Receiver receiver = withFewestDescriptors(site::receiver);
            assertThat(Stamp.read(site.own(withFewestDescriptors(receiver::poll))))
                    .isEqualTo(2);
            assertThat(withFewestDescriptors(() -> site.readEntry("entry"))).isEqualTo(3);
            assertThat(withFewestDescriptors(site.catalog()::list)).containsExactly("entry");
            Region plain = withFewestDescriptors(() -> site.allocate(PLAIN, 4));
            withFewestDescriptors(() -> site.allocate(POOLED, 5));
            withFewestDescriptors(() -> site.own(site.memport().sender("new")));
            Catalog fresh = site.memport().catalog("new");
            withFewestDescriptors(() -> {
                fresh.publish("entry", plain);
                return true;
            });
            withFewestDescriptors(() -> {
                fresh.replace("entry", plain.slice(0, 8));
                return true;
            });
            assertThat(withFewestDescriptors(() -> fresh.free("entry"))).isTrue();
        });
    }

    @Test
    void aFirstTransferThatRunsOutPinsNothing(Rig rig) {
        limited(rig).run(site -> {
            Region region = site.allocate(PLAIN, 1);
            Handle transfer = withFewestDescriptors(region::transfer);

            assertThat(site.readStamp(transfer)).isEqualTo(1);
            region.close();
            site.memport().collect();
            assertThat(site.memport().stats().allocatedBytes()).isZero();
        });
    }

    @Test
    void aCollectorThatCannotOpenAFileFreesNothingThatRestsOnIt(Rig rig) {
        Peer owner = limited(rig);
        owner.run(site -> {
            try (Sender sender = site.channel().openSender();
                    Region region = site.allocate(POOLED, 1)) {
                sender.send(region);
            }
            site.publish("entry", POOLED, 2);
            leaving(0, () -> {
                site.memport().collect();
                return site.exhaustPool();
            });
        });

        assertThat(Stamp.read(rig.own(rig.receiver().poll()))).isEqualTo(1);
        assertThat(rig.readEntry("entry")).isEqualTo(2);
    }

    /** In a JVM of its own, since the kit has already started the logging system, which reads files. */
    @Test
    void aCloseWithNoDescriptorLeftStillFreesEverything(Rig rig) {
        ProcessBuilder java = Child.java(Leaker.class, rig.memport().namespace());
        limit().accept(java);
        try (Child child = Child.start(java)) {
            assertThat(child.readLine()).isEqualTo("closed");
            assertThat(rig.files()).isEmpty();
            assertThat(child.awaitExit()).isZero();
        }
    }

    static final class Leaker {
        private Leaker() {}

        public static void main(String[] arguments) throws Exception {
            Memport memport = Memport.builder().namespace(arguments[0]).open();
            memport.device("host").allocate(1);
            leaving(0, () -> {
                memport.close();
                return true;
            });
            System.out.println("closed");
        }
    }

    private static Peer limited(Rig rig) {
        return rig.peer(limit());
    }

    private static Consumer<ProcessBuilder> limit() {
        return Surroundings.through("prlimit", "--nofile=" + LIMIT);
    }

    /** Makes a call with no descriptor left, then with one, and so on until it succeeds. */
    private static <T> T withFewestDescriptors(Callable<T> call) throws Exception {
        for (int spare = 0; ; spare++) {
            try {
                return leaving(spare, call);
            } catch (UnavailableException e) {
                assertThat(e).hasMessageContaining("ulimit -n");
                assertThat(spare).isLessThan(10);
            }
        }
    }

    private static <T> T leaving(int spare, Callable<T> call) throws Exception {
        List<FileInputStream> taken = new ArrayList<>();
        try {
            try {
                while (taken.size() <= LIMIT) {
                    taken.add(new FileInputStream("/dev/null"));
                }
                throw new AssertionError("The limit does not hold");
            } catch (IOException noneLeft) {
                for (int i = 0; i < spare; i++) {
                    taken.removeLast().close();
                }
            }
            return call.call();
        } finally {
            for (FileInputStream file : taken) {
                file.close();
            }
        }
    }
}
