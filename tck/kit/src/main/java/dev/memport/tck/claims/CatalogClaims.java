package dev.memport.tck.claims;

import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT16;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.NEVER;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Catalog;
import dev.memport.NameTakenException;
import dev.memport.NoSuchEntryException;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Publishing, getting, listing and waiting for regions by name. */
public interface CatalogClaims {
    @ForEachOrigin
    default void anEntryHoldsItsMemoryAndStaysWhenAReferenceIsReleased(Origin origin, Rig rig) {
        rig.publish("volume", origin, 1);
        rig.overwriteFreeMemory();
        Peer peer = rig.peer();
        assertThat(peer.<Long>get(site -> site.readEntry("volume"))).isEqualTo(1);
        peer.run(site -> Stamp.write(site.catalog().get("volume"), 2).close());
        rig.overwriteFreeMemory();
        assertThat(rig.readEntry("volume")).isEqualTo(2);
    }

    @Test
    default void typeAndReadOnlyTravelWithAPublishAndDoNotChangeTheMemorysIdentity(Rig rig) {
        TensorType type = TensorType.of(FLOAT32, 2, SIZE / 8);
        Region region = rig.allocate(POOLED, 1);
        rig.catalog().publish("bytes", region);
        rig.catalog().publish("typed", region.withType(type).asReadOnly());
        rig.peer().run(site -> {
            Region bytes = site.own(site.catalog().get("bytes"));
            Region typed = site.own(site.catalog().get("typed"));
            assertThat(bytes.type()).isEqualTo(TensorType.bytes(SIZE));
            assertThat(typed.type()).isEqualTo(type);
            assertThat(List.of(bytes.isReadOnly(), typed.isReadOnly())).containsExactly(false, true);
            assertThat(typed.isSameMemory(bytes.withType(TensorType.of(INT16, SIZE / 2))))
                    .isTrue();
        });
        assertThat(rig.own(rig.catalog().get("bytes")).type()).isEqualTo(TensorType.bytes(SIZE));
    }

    @Test
    default void anEmptyTensorIsAnEntryLikeAnyOther(Rig rig) {
        TensorType none = TensorType.of(FLOAT32, 0, 3);
        Catalog catalog = rig.catalog();
        rig.publish("boxes", PLAIN, 1);
        catalog.replace("boxes", rig.own(rig.device().allocate(none)));
        rig.awaitAllFreed();
        assertThat(rig.peer()
                        .<TensorType>get(
                                site -> site.own(site.catalog().get("boxes")).type()))
                .isEqualTo(none);
        assertThat(catalog.list()).containsExactly("boxes");
        assertThat(catalog.free("boxes", catalog.get("boxes"))).isTrue();
        assertThat(catalog.list()).isEmpty();
    }

    @Test
    default void aNameIsAnyTextUpToTheLimit(Rig rig) {
        List<String> names =
                List.of("../x", "/etc/x", ".", " a b ", "A", "a", "line\nbreak\0", "体積", "é".repeat(127) + "e");
        for (int i = 0; i < names.size(); i++) {
            rig.publish(names.get(i), POOLED, i);
        }
        Peer peer = rig.peer();
        assertThat(peer.<List<String>>get(site -> site.catalog().list()))
                .isSorted()
                .hasSameElementsAs(names);
        assertThat(peer.<List<Long>>get(
                        site -> names.stream().map(site::readEntry).toList()))
                .isEqualTo(
                        IntStream.range(0, names.size()).mapToObj(Long::valueOf).toList());
        for (String bad : List.of("", "é".repeat(128), "\ud800")) {
            assertThatThrownBy(() -> rig.publish(bad, POOLED, 0)).isInstanceOf(IllegalArgumentException.class);
            assertThatThrownBy(() -> rig.memport().catalog(bad)).isInstanceOf(IllegalArgumentException.class);
        }
    }

    @Test
    default void aMissingEntryIsNamedAndAskingCreatesNothing(Rig rig) {
        Catalog other = rig.memport().catalog("../other");
        assertThat(other.list()).isEmpty();
        assertThat(other.free("volume")).isFalse();
        assertThat(rig.files()).isEmpty();
        rig.publish("volume", PLAIN, 1);
        assertThatThrownBy(() -> other.get("volume"))
                .isInstanceOf(NoSuchEntryException.class)
                .hasMessageContainingAll("'volume'", "'../other'");
    }

    @Test
    default void ofTwoRacingPublishersOneWinsAndTheOtherIsTold(Rig rig) throws InterruptedException {
        Peer peer = rig.peer();
        List<String> theirs = new ArrayList<>();
        Task rival = Task.start(() -> theirs.addAll(peer.get(site -> race(site, 2))));
        List<String> mine = race(rig, 1);
        rival.join();
        assertThat(mine.size() + theirs.size()).isEqualTo(50);
        mine.forEach(name -> assertThat(rig.readEntry(name)).isEqualTo(1));
        theirs.forEach(name -> assertThat(rig.readEntry(name)).isEqualTo(2));
    }

    @Test
    default void aReaderAlwaysFindsAWholeEntryWhileItIsReplaced(Rig rig) {
        int last = 200;
        rig.publish("frame", PLAIN, 0);
        Peer writer = rig.peer();
        writer.start(site -> {
            for (int stamp = 1; stamp <= last; stamp++) {
                try (Region region = Stamp.write(site.pool().allocate(64), stamp)) {
                    site.catalog().replace("frame", region);
                }
            }
        });
        for (long seen = 0; seen < last; ) {
            long stamp = rig.readEntry("frame");
            assertThat(stamp).isGreaterThanOrEqualTo(seen);
            assertThat(rig.catalog().list()).containsExactly("frame");
            seen = stamp;
        }
        writer.join();
    }

    @Test
    default void aWaitEndsWhenAnotherProcessPublishesEvenIfTheCatalogWasDestroyedMeanwhile(Rig rig) {
        Catalog catalog = rig.catalog();
        List<Task> waiters = Task.startMixed(2, _ -> {
            try (Region region = Objects.requireNonNull(catalog.await("late", NEVER))) {
                assertThat(Stamp.read(region)).isEqualTo(2);
            }
        });
        waiters.forEach(Task::awaitAsleep);
        Peer peer = rig.peer();
        peer.run(site -> site.publish("another", POOLED, 1));
        peer.run(site -> site.catalog().destroy());
        waiters.forEach(Task::awaitAsleep);
        peer.run(site -> site.publish("late", POOLED, 2));
        waiters.forEach(Task::join);
    }

    @Test
    default void aWaitEndsAtItsTimeoutAnInterruptOrAClose(Rig rig) throws InterruptedException {
        Site site = rig.neighbour();
        Catalog catalog = site.memport().catalog();
        assertThat(catalog.await("never", Duration.ZERO)).isNull();
        long start = System.nanoTime();
        assertThat(catalog.await("never", Duration.ofMillis(30))).isNull();
        assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(30_000_000);

        List<Task> interrupted = Task.startMixed(
                2,
                _ -> assertThatThrownBy(() -> catalog.await("never", NEVER)).isInstanceOf(InterruptedException.class));
        interrupted.forEach(task -> task.awaitAsleep().interrupt());
        interrupted.forEach(Task::join);

        Task closed = Task.start(() ->
                assertThatThrownBy(() -> catalog.await("never", NEVER)).isInstanceOf(IllegalStateException.class));
        closed.awaitAsleep();
        site.closeMemport();
        closed.join();
        assertThatThrownBy(catalog::list).isInstanceOf(IllegalStateException.class);
    }

    /** Publishes under each number in turn, with {@code stamp}, and returns those that it won. */
    private static List<String> race(Site site, long stamp) throws InterruptedException {
        Catalog catalog = site.catalog();
        Region region = site.allocate(POOLED, stamp);
        List<String> won = new ArrayList<>();
        for (int round = 0; round < 50; round++) {
            // Meeting before each round keeps either from running ahead.
            catalog.publish("ready " + stamp + " " + round, region);
            Objects.requireNonNull(catalog.await("ready " + (3 - stamp) + " " + round, NEVER))
                    .close();
            try {
                catalog.publish("prize " + round, region);
                won.add("prize " + round);
            } catch (NameTakenException lost) {
                assertThat(lost).hasMessageContaining("'prize " + round + "'");
            }
        }
        return won;
    }
}
