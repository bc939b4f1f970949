package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Processes as containers run them: with a small /dev/shm, or with process ids of their own. */
class ContainerTest {
    private static final long MIB = 1 << 20;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aDefaultDockerShmHoldsAPoolAChannelAndMostOfItsSizeInData(Rig rig) {
        Peer sender = rig.peer(withShm("64m"));
        Peer receiver = rig.peer(Launch.through("nsenter", "-m", "-t", Long.toString(sender.pid())));
        sender.run(site -> {
            Sender end = site.sender();
            end.send(Stamp.write(site.own(site.own(site.device().pool(1L << 30)).allocate(SIZE)), 1));
            end.send(Stamp.write(site.own(site.device().allocate(44 * MIB)).slice(43 * MIB, MIB), 2));
        });
        Remote<Receiver> end = receiver.keep(Site::receiver);
        for (long stamp = 1; stamp <= 2; stamp++) {
            Remote<Region> message = end.keep(Receiver::receive);
            assertThat(message.get(Stamp::read)).isEqualTo(stamp);
            message.run(Region::close);
        }
        assertThat(sender.<Long>get(site -> site.device().totalBytes())).isEqualTo(64 * MIB);

        long free = sender.get(site -> site.device().freeBytes());
        assertThatThrownBy(() -> sender.run(site -> site.device().allocate(8 * MIB)))
                .isInstanceOf(OutOfSharedMemoryException.class)
                .satisfies(e -> assertThat(e.getMessage().replace(",", ""))
                        .contains("/dev/shm", Long.toString(8 * MIB), Long.toString(free)));
        assertThat(sender.<Long>get(site -> site.device().freeBytes())).isEqualTo(free);
    }

    @Test
    void aFullShmIsAnExceptionAndNeverABusError(Rig rig) {
        Peer peer = rig.peer(withShm("16m"));
        Remote<Region> untouched = peer.keep(site -> site.own(site.device().allocate(MIB)));
        Remote<Region> pooled = peer.keep(site -> site.own(site.pool().allocate(SLAB)));
        Remote<Sender> sender = peer.keep(Site::sender);
        peer.run(_ -> fillShm());

        untouched.run(region -> Stamp.write(region, 1));
        pooled.run(region -> Stamp.write(region, 2));
        List<Remote.Action<Site>> needingRoom = List.of(
                site -> site.device().allocate(1),
                site -> site.own(site.device().pool(SLAB)).allocate(1),
                site -> site.memport().sender("another"),
                site -> {
                    Region small = site.own(site.device().allocate(0));
                    for (int lanes = 0; lanes < 200; lanes++) {
                        site.sender().send(small);
                    }
                });
        for (Remote.Action<Site> action : needingRoom) {
            assertThatThrownBy(() -> peer.run(action)).isInstanceOf(OutOfSharedMemoryException.class);
        }
        untouched.run(ContainerTest::transferUntilTheLedgerIsFull);

        peer.run(_ -> Files.delete(Path.of("/dev/shm/filler")));
        assertThat(peer.readStamp(untouched.get(Region::transfer))).isEqualTo(1);
        assertThat(peer.<Long>get(site -> Stamp.read(site.allocate(PLAIN, 3)))).isEqualTo(3);
        assertThat(sender.get(Sender::hasReceiver)).isFalse();
        peer.kill();
    }

    @Test
    void aWarmPoolServesAStreamOnAFullShm(Rig rig) {
        Peer peer = rig.peer(withShm("32m"));
        peer.run(site -> {
            Pool pool = site.own(site.device().pool(64 * MIB));
            pool.allocate(16 << 10).close();
            fillShm();
            for (int round = 0; round < 2000; round++) {
                try (Region region = pool.allocate(16 << 10)) {
                    assertThat(Stamp.read(Stamp.write(region, round))).isEqualTo(round);
                }
            }
        });
        peer.kill();
    }

    @Test
    void anAllocationWithNoRoomFirstCollectsLimbo(Rig rig) {
        Peer owner = rig.peer(withShm("16m"));
        Peer holder = rig.peer(Launch.through("nsenter", "-m", "-t", Long.toString(owner.pid())));
        for (int round = 0; round < 5; round++) {
            Handle transfer = owner.get(site -> {
                try (Region region = site.device().allocate(10 * MIB)) {
                    return region.transfer();
                }
            });
            holder.importRegion(transfer).run(Region::close);
        }
        owner.run(Site::awaitAllFreed);
        assertThat(owner.<Long>get(site -> site.device().freeBytes())).isGreaterThan(15 * MIB);
    }

    @Test
    void processesWithTheSameIdInTwoPidNamespacesLiveAndDieApart(Rig rig) {
        Consumer<ProcessBuilder> alone = Launch.through("unshare", "-pf", "--mount-proc", "--kill-child");
        Peer owner = rig.peer(alone);
        Peer victim = rig.peer(alone);
        for (Peer peer : List.of(owner, victim)) {
            assertThat(peer.<Long>get(_ -> ProcessHandle.current().pid())).isEqualTo(1);
        }
        Remote<Region> held = victim.importRegion(owner.get(site -> site.giveAway(POOLED, 1)));
        Handle lost = held.get(Region::export);
        Region kept = rig.importRegion(owner.get(site -> site.giveAway(POOLED, 2)));
        owner.run(Site::overwriteFreeMemory);
        assertThat(held.get(Stamp::read)).isEqualTo(1);

        victim.kill();
        owner.run(site -> site.awaitStale(lost));
        owner.run(Site::overwriteFreeMemory);
        assertThat(Stamp.read(kept)).isEqualTo(2);
    }

    private static Consumer<ProcessBuilder> withShm(String size) {
        return Launch.through(
                "unshare", "-m", "sh", "-c", "mount -t tmpfs -o size=\"$0\" tmpfs /dev/shm && exec \"$@\"", size);
    }

    private static void fillShm() throws IOException {
        long free = Files.getFileStore(Path.of("/dev/shm")).getUsableSpace();
        Files.write(Path.of("/dev/shm/filler"), new byte[(int) free]);
    }

    private static void transferUntilTheLedgerIsFull(Region region) {
        try {
            for (int count = 0; count < 100_000; count++) {
                var _ = region.transfer();
            }
        } catch (OutOfSharedMemoryException expected) {
            return;
        }
        throw new AssertionError("The ledger grew in a full /dev/shm");
    }
}
