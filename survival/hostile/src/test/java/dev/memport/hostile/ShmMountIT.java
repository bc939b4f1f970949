package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Receiver;
import dev.memport.StaleHandleException;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A /dev/shm that is small, full, read-only, missing or of the wrong kind. */
class ShmMountIT {
    private static final Path FILLER = Surroundings.SHM.resolve("filler");

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aCatalogFillsDockersShmAndKeepsEveryEntryWhole(Rig rig) {
        Peer writer = rig.peer(Surroundings.ownShm("size=64m"));
        int count = writer.get(ShmMountIT::publishUntilFull);
        Peer reader = rig.peer(Surroundings.mountsOf(writer));
        assertThat(shmNumber(Surroundings.mountsOf(reader)))
                .isEqualTo(shmNumber(Surroundings.mountsOf(writer)))
                .isNotEqualTo(shmNumber(_ -> {}));
        assertThat(count * (long) SIZE).isGreaterThan(56L << 20);

        reader.run(site -> {
            assertThat(site.catalog().list()).hasSize(count);
            for (int index = 0; index < count; index++) {
                assertThat(site.readEntry("entry " + index)).isEqualTo(index);
            }
            assertThat(site.catalog().free("entry 0")).isTrue();
        });
        writer.run(site -> site.publish("entry 0", PLAIN, -1));
        assertThat(reader.<Long>get(site -> site.readEntry("entry 0"))).isEqualTo(-1);
    }

    @Test
    void aFullShmRefusesWhatIsNewAndServesWhatExists(Rig rig) {
        Peer owner = rig.peer(Surroundings.ownShm("size=16m"));
        Handle transfer = owner.get(site -> site.giveAway(PLAIN, 1));
        owner.run(site -> {
            site.publish("kept", POOLED, 2);
            site.sender().send(site.allocate(POOLED, 3));
            Files.write(FILLER, new byte[(int) site.device().freeBytes()]);
        });
        List<String> before = owner.get(ShmMountIT::everyFile);
        Peer newcomer = rig.peer(Surroundings.mountsOf(owner));

        List<Remote.Action<Site>> refused = new ArrayList<>(Routes.needingNewFiles());
        refused.add(
                site -> site.catalog().publish("more", site.own(site.catalog().get("kept"))));
        refused.add(site -> site.catalog()
                .replace("kept", site.own(site.catalog().get("kept")).slice(8, 8)));
        for (Peer peer : List.of(owner, newcomer)) {
            for (Remote.Action<Site> action : refused) {
                assertThatThrownBy(() -> peer.run(action))
                        .isInstanceOf(OutOfSharedMemoryException.class)
                        .hasMessageContainingAll("/dev/shm is too full", "bytes needed, 0 free", "--shm-size");
            }
        }
        assertThat(owner.get(ShmMountIT::everyFile)).isEqualTo(before);
        newcomer.run(site -> {
            assertThat(site.catalog().list()).containsExactly("kept");
            assertThat(site.readEntry("kept")).isEqualTo(2);
            assertThat(Stamp.read(site.own(site.receiver().receive()))).isEqualTo(3);
            assertThat(site.catalog().free("kept")).isTrue();
            assertThat(site.readStamp(transfer)).isEqualTo(1);
            Files.delete(FILLER);
        });
        Routes.assertAllWork(owner, newcomer);
    }

    @Test
    void aShmWithNoInodeLeftSaysSo(Rig rig) {
        Peer peer = rig.peer(Surroundings.ownShm("size=16m,nr_inodes=1"));

        assertAllRefused(peer, OutOfSharedMemoryException.class, "inodes");
    }

    @Test
    void aReadOnlyShmSaysSoAndWorksOnceItIsRemounted(Rig rig) {
        Peer peer = rig.peer(Surroundings.ownShm("ro"));

        assertAllRefused(peer, UnavailableException.class, "Mount /dev/shm read-write");
        assertThat(peer.<List<String>>get(site -> site.catalog().list())).isEmpty();

        ProcessBuilder remount = new ProcessBuilder("mount", "-n", "-o", "remount,rw", "/dev/shm");
        Surroundings.mountsOf(peer).accept(remount);
        Child.run(remount);
        Routes.assertAllWork(peer, peer);
    }

    @Test
    void aMissingShmSaysSo(Rig rig) {
        Peer peer = rig.peer(Surroundings.afterMounting("mount -t tmpfs tmpfs /dev"));
        Handle elsewhere = rig.allocate(PLAIN, 1).export();

        assertAllRefused(peer, UnavailableException.class, "Mount a tmpfs on /dev/shm");
        peer.run(site ->
                assertThat(site.memport().unavailableProviders().get("host")).contains("/dev/shm"));
        assertThatThrownBy(() -> peer.importRegion(elsewhere))
                .isInstanceOf(StaleHandleException.class)
                .hasMessageContaining("a /dev/shm that this process does not share");
    }

    @Test
    void aShmThatCannotReserveMemorySaysSo(Rig rig) {
        Peer peer = rig.peer(Surroundings.afterMounting("mount -t ramfs ramfs /dev/shm"));

        assertAllRefused(peer, UnavailableException.class, "Mount a tmpfs on /dev/shm");
        assertThat(peer.get(ShmMountIT::everyFile)).containsExactly("/dev/shm");
    }

    @Test
    void everyRouteWorksBetweenTwoProcessesWithTheIdOne(Rig rig) {
        Consumer<ProcessBuilder> alone = Surroundings.through("unshare", "-pf", "--mount-proc", "--kill-child");
        Peer owner = rig.peer(alone);
        Peer other = rig.peer(alone);
        Routes.assertAllWork(owner, other);
        owner.run(site -> {
            site.sender();
            site.memport().catalogBuilder("tied").tieToThisProcess().open().publish("x", site.allocate(PLAIN, 1));
        });
        Remote<Receiver> receiver = other.keep(Site::receiver);
        assertThat(receiver.get(Receiver::hasSenders)).isTrue();
        assertThat(other.<List<String>>get(
                        site -> site.memport().catalog("tied").list()))
                .containsExactly("x");

        owner.kill();

        receiver.run(end -> Await.until("the sender is seen to be gone", () -> !end.hasSenders()));
        other.run(site -> Await.until(
                "the catalog ends", () -> site.memport().catalog("tied").list().isEmpty()));
    }

    private static void assertAllRefused(Peer peer, Class<? extends MemportException> type, String cure) {
        for (Remote.Action<Site> action : Routes.needingNewFiles()) {
            assertThatThrownBy(() -> peer.run(action)).isInstanceOf(type).hasMessageContaining(cure);
        }
    }

    /** The check that docs/containers.md gives. */
    private static String shmNumber(Consumer<ProcessBuilder> where) {
        ProcessBuilder stat = new ProcessBuilder("stat", "-c", "%d", "/dev/shm");
        where.accept(stat);
        return Child.run(stat);
    }

    private static int publishUntilFull(Site site) {
        for (int count = 0; ; count++) {
            try {
                site.publish("entry " + count, PLAIN, count);
            } catch (OutOfSharedMemoryException full) {
                return count;
            }
        }
    }

    private static List<String> everyFile(Site site) throws IOException {
        site.memport().collect();
        try (Stream<Path> files = Files.walk(Surroundings.SHM)) {
            return files.map(Path::toString).sorted().toList();
        }
    }
}
