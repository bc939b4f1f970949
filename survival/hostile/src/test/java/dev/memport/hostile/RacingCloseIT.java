package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.NEVER;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The kit races readers against the close of a region. This races every other user against every other close. */
class RacingCloseIT {
    private static final int ROUNDS = 25;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void eachUserSeesItsOwnBytesOrAnExceptionAndNothingIsLeft(boolean partsFirst, Rig rig) {
        Handle foreign = rig.allocate(POOLED, 1).slice(0, 512).export();

        rig.peer().run(site -> {
            String namespace = site.memport().namespace();
            site.closeMemport();
            for (int round = 0; round < ROUNDS; round++) {
                race(site.settings().transferTimeout(Duration.ZERO).open(), foreign, partsFirst);
            }
            Await.until(
                    "all files are closed",
                    () -> Surroundings.openFilesOf(namespace).isEmpty());
            assertThat(site.takeWarnings()).allMatch(warning -> warning.contains("still open"));
        });

        Await.until("only the live pool's files are left", () -> {
            rig.memport().collect();
            return rig.files().size() == 2;
        });
    }

    @Test
    void aPublishThatRacesADestroyOfItsTiedCatalogStillEndsWithItsOwner(Rig rig) {
        Catalog seenByOthers = rig.memport().catalog("tied");
        for (int round = 0; round < 400; round++) {
            long lateNanos = round % 100 * 1000L;
            try (Memport owner = Memport.builder()
                            .namespace(rig.memport().namespace())
                            .open();
                    Region region = owner.device("host").allocate(0)) {
                Catalog tied = owner.catalogBuilder("tied").tieToThisProcess().open();
                AtomicBoolean started = new AtomicBoolean();
                Task destroyer = Task.start(() -> {
                    started.set(true);
                    seenByOthers.destroy();
                });
                while (!started.get()) {
                    Thread.onSpinWait();
                }
                // Each round starts a little later, so that some land inside the destroy.
                for (long start = System.nanoTime(); System.nanoTime() - start < lateNanos; ) {
                    Thread.onSpinWait();
                }
                tied.publish("entry", region);
                destroyer.join();
            }
            assertThat(seenByOthers.list()).as("round %d", round).isEmpty();
        }
    }

    private static void race(Memport memport, Handle foreign, boolean partsFirst) {
        Pool pool = memport.device()
                .poolBuilder(SLAB)
                .slabBytes(1)
                .idleTimeout(Duration.ZERO)
                .open();
        Sender sender = memport.channel("race").capacity(4).openSender();
        Receiver receiver = memport.receiver("race");
        Catalog catalog = memport.catalogBuilder("race").tieToThisProcess().open();
        Region shared = memport.importRegion(foreign);
        List<Task.Body> uses = List.of(
                () -> {
                    try (Region region = pool.allocate(512, NEVER)) {
                        sender.send(Stamp.write(region, 1));
                    }
                },
                () -> sender.send(shared),
                () -> check(receiver.receive()),
                () -> {
                    try (Region region = memport.device().allocate(512)) {
                        catalog.replace("entry", Stamp.write(region, 1));
                    }
                },
                () -> check(catalog.await("entry", NEVER)),
                () -> {
                    memport.collect();
                    pool.trim();
                    assertThat(memport.stats().limboBytes()).isNotNegative();
                    assertThat(memport.isLive(foreign)).isTrue();
                });
        AtomicInteger busy = new AtomicInteger();
        List<Task> users = Task.startMixed(uses.size(), number -> {
            uses.get(number).run();
            busy.incrementAndGet();
            while (true) {
                uses.get(number).run();
                LockSupport.parkNanos(1000);
            }
        });
        Await.until(
                "all are at work",
                () -> busy.get() == uses.size() || users.stream().anyMatch(Task::hasEnded));

        if (partsFirst) {
            List<AutoCloseable> parts = List.of(pool, sender, receiver, shared, catalog::destroy);
            Task.startMixed(parts.size(), number -> parts.get(number).close()).forEach(Task::join);
        }
        memport.close();

        users.forEach(user -> assertThatThrownBy(user::join)
                .isInstanceOf(IllegalStateException.class)
                .hasMessageContaining("closed"));
    }

    private static void check(Region region) {
        try (region) {
            assertThat(Stamp.read(region)).isEqualTo(1);
        }
    }
}
