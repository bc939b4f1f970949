package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The kit interrupts the calls that wait. These are the calls that do not, which must neither fail nor forget it. */
class InterruptTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void anInterruptedThreadCanUseEveryRouteAndStaysInterrupted(Rig rig) {
        List<Site> sites = List.of(rig.neighbour(), rig.neighbour());

        Task.startMixed(2, number -> {
                    Thread.currentThread().interrupt();
                    useEveryRoute(rig, sites.get(number), number);
                    sites.get(number).closeMemport();
                    assertThat(Thread.interrupted()).isTrue();
                })
                .forEach(Task::join);
    }

    @Test
    void interruptsAtAnyMomentBreakNoCall(Rig rig) {
        Site other = rig.neighbour();
        List<Task> workers = Task.startMixed(2, number -> {
            for (int round = 0; round < 10; round++) {
                Thread.interrupted();
                useEveryRoute(rig, other, number);
            }
        });

        while (!workers.stream().allMatch(Task::hasEnded)) {
            workers.forEach(Task::interrupt);
            LockSupport.parkNanos(50_000);
        }

        workers.forEach(Task::join);
    }

    @Test
    void anInterruptedWriterSleepsBehindAnotherAndDoesNotSpin(Rig rig) {
        rig.publish("entry", PLAIN, 1);
        Region region = rig.allocate(PLAIN, 2);
        String digest = Surroundings.entryOf(rig.memport().namespace(), "entry")
                .toFile()
                .getName();
        Task writer;
        try (ShmFile anchor =
                ShmFile.open(Surroundings.fileOf(rig, Names.CATALOG).toFile().getName(), true)) {
            assertThat(anchor.tryLock(16 + Long.parseLong(digest, 0, 14, 16))).isTrue();
            AtomicReference<Thread> thread = new AtomicReference<>();
            writer = Task.start(() -> {
                Thread.currentThread().interrupt();
                thread.set(Thread.currentThread());
                rig.catalog().replace("entry", region);
                assertThat(Thread.interrupted()).isTrue();
            });

            // A thread can only sleep while its interrupt is put aside.
            Await.until(
                    "the writer sleeps",
                    () -> writer.hasEnded()
                            || (thread.get() != null && !thread.get().isInterrupted()));
        }

        writer.join();
        assertThat(rig.readEntry("entry")).isEqualTo(2);
    }

    @Test
    void anInterruptedCollectorGoesOnCollecting(Rig rig) {
        Peer holder = rig.peer();
        holder.importRegion(rig.giveAway(PLAIN, 1));
        List<Thread> collectors = Thread.getAllStackTraces().keySet().stream()
                .filter(thread -> thread.getName().equals("memport-collector"))
                .toList();
        assertThat(collectors).isNotEmpty();

        collectors.forEach(Thread::interrupt);
        Await.until("they have seen it", () -> collectors.stream().noneMatch(t -> t.isAlive() && t.isInterrupted()));
        holder.kill();

        Await.until("the memory is freed", () -> rig.memport().stats().allocatedBytes() == 0);
    }

    private static void useEveryRoute(Site from, Site to, int stamp) throws InterruptedException {
        String name = "route " + stamp;
        for (Origin origin : Origin.values()) {
            try (Region region = from.allocate(origin, stamp);
                    Sender sender = from.memport().sender(name);
                    Receiver receiver = to.memport().receiver(name)) {
                assertThat(Stamp.readSegment(region.segment())).isEqualTo(stamp);
                assertThat(to.readStamp(region.transfer())).isEqualTo(stamp);
                sender.send(region);
                try (Region message = receiver.receive()) {
                    assertThat(Stamp.read(message)).isEqualTo(stamp);
                }
                from.catalog().publish(name, region);
                assertThat(to.readEntry(name)).isEqualTo(stamp);
                assertThat(to.catalog().free(name)).isTrue();
            }
            from.memport().collect();
        }
    }
}
