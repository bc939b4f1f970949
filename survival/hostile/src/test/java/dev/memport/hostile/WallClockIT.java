package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.NEVER;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.foreign.ValueLayout;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Processes whose wall clocks jump by years, each its own way. */
class WallClockIT {
    private static final long DECADE = Duration.ofDays(3650).toSeconds();
    private static final Duration SHORT = Duration.ofMillis(100);

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    private static Path library;

    @BeforeAll
    static void build(@TempDir Path folder) {
        Needs.program("gcc", "gcc");
        library = folder.resolve("wall_clock.so");
        Path source = Needs.checkout().resolve("survival/hostile/src/test/c/wall_clock.c");
        Child.run(new ProcessBuilder(
                "gcc", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-o", library.toString(), source.toString()));
    }

    @Test
    void aJumpForwardExpiresNothing(Rig rig) {
        Peer producer = peer(rig);
        Peer consumer = peer(rig);
        Handle transfer = producer.get(site -> site.giveAway(POOLED, 1));
        producer.run(site -> {
            try (Sender sender = site.channel().openSender();
                    Region region = site.allocate(POOLED, 2)) {
                sender.send(region);
            }
            site.publish("entry", POOLED, 3);
        });

        for (Peer peer : List.of(producer, consumer)) {
            peer.run(_ -> jump(DECADE));
            peer.run(Site::overwriteFreeMemory);
        }

        assertThat(consumer.readStamp(transfer)).isEqualTo(1);
        assertThat(consumer.<Long>get(
                        site -> Stamp.read(site.own(site.receiver().poll()))))
                .isEqualTo(2);
        assertThat(consumer.<Long>get(site -> site.readEntry("entry"))).isEqualTo(3);
    }

    @Test
    void aJumpBackPostponesNoExpiry(Rig rig) {
        peer(rig).run(site -> {
            site.settings().transferTimeout(SHORT);
            Handle handle;
            try (Sender sender = site.channel().openSender();
                    Region region = site.allocate(PLAIN, 1)) {
                sender.send(region);
                var _ = region.transfer();
                handle = region.export();
            }

            jump(-DECADE);

            site.awaitStale(handle);
        });
    }

    @Test
    void aJumpNeitherEndsNorProlongsAWait(Rig rig) {
        peer(rig).run(site -> {
            Receiver receiver = site.receiver();
            List<Region> all = site.exhaustPool();
            List<Task> patient = List.of(
                    Task.start(() -> receiver.receive(NEVER).close()).awaitAsleep(),
                    Task.start(() -> site.catalog().await("entry", NEVER).close())
                            .awaitAsleep(),
                    Task.start(() -> site.pool().allocate(SIZE, NEVER).close()));

            jump(DECADE);
            site.outlastTransfer(Duration.ofMillis(600));

            assertThat(patient).noneMatch(Task::hasEnded);
            site.sender().send(all.getFirst());
            site.catalog().publish("entry", all.getFirst());
            all.getLast().close();
            patient.forEach(Task::join);

            site.exhaustPool();
            List<Task> brief = List.of(
                    Task.start(() -> assertThat(receiver.receive(SHORT)).isNull()),
                    Task.start(() ->
                            assertThat(site.catalog().await("none", SHORT)).isNull()),
                    Task.start(() -> assertThatThrownBy(() -> site.pool().allocate(SIZE, SHORT))
                            .isInstanceOf(OutOfSharedMemoryException.class)));
            Await.until("the waits end while the clock keeps going back", () -> {
                jump(-3600);
                return brief.stream().allMatch(Task::hasEnded);
            });
            brief.forEach(Task::join);
        });
    }

    private static Peer peer(Rig rig) {
        return rig.peer(java -> java.environment().put("LD_PRELOAD", library.toString()));
    }

    private static void jump(long seconds) {
        long before = System.currentTimeMillis();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment function = SymbolLookup.libraryLookup(System.getenv("LD_PRELOAD"), arena)
                    .findOrThrow("wall_clock_jump");
            Linker.nativeLinker()
                    .downcallHandle(function, FunctionDescriptor.ofVoid(ValueLayout.JAVA_LONG))
                    .invokeExact(seconds);
        } catch (Throwable e) {
            throw new AssertionError(e);
        }
        assertThat((System.currentTimeMillis() - before) / 1000).isBetween(seconds - 1, seconds + 600);
    }
}
