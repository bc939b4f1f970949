package dev.memport.tck.claims;

import static dev.memport.Capability.ENFORCES_READ_ONLY;
import static dev.memport.Capability.ENFORCES_TRUSTLIST;
import static dev.memport.Capability.HOST_READABLE;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.AccessDeniedException;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.OnlyIf;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import org.junit.jupiter.api.Test;

/** Who may import, and how. */
public interface AccessClaims {
    @Test
    default void byDefaultEveryFileIsItsUsersAlone(Rig rig) throws IOException {
        var _ = rig.allocate(PLAIN, 1).export();
        var _ = rig.allocate(POOLED, 2).export();
        var _ = rig.sender();
        assertThat(rig.files()).isNotEmpty();
        for (Path file : rig.files()) {
            assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(file)))
                    .as("mode of %s", file)
                    .isEqualTo("rw-------");
        }
    }

    @ForEachOrigin
    default void readOnlyImportBindsEveryImporterButNotTheOwner(Origin origin, Rig rig) {
        Region region = allocate(origin, rig, Access.sameUser().withReadOnlyImport());
        Remote<Region> there = rig.peer().importRegion(region.transfer());
        assertThat(region.export().isReadOnly()).isTrue();
        assertThatThrownBy(() -> there.run(r -> Stamp.write(r, -1))).isInstanceOf(AccessDeniedException.class);
        assertThat(rig.importRegion(region.export()).isReadOnly()).isTrue();
        assertThat(rig.sender().trySend(region, 0)).isTrue();
        assertThat(rig.peer()
                        .<Boolean>get(
                                site -> site.own(Messages.next(site.receiver())).isReadOnly()))
                .isTrue();
        Stamp.write(region, 2);
        assertThat(there.get(Stamp::read)).isEqualTo(2);
    }

    @Test
    @OnlyIf(has = {ENFORCES_READ_ONLY, HOST_READABLE})
    default void theKernelMapsAReadOnlyImportReadOnly(Rig rig) throws IOException {
        Peer peer = rig.peer();
        Region region = allocate(PLAIN, rig, Access.sameUser().withReadOnlyImport());
        long address = peer.importRegion(region.export()).get(Region::address);
        assertThat(Files.readAllLines(Path.of("/proc/" + peer.pid() + "/maps")))
                .filteredOn(line -> line.startsWith(Long.toHexString(address) + "-"))
                .singleElement()
                .asString()
                .contains(" r--s ");
    }

    @Test
    default void aGroupThatDoesNotExistIsRefused(Rig rig) {
        Access access = Access.sameUser().withGroup("no-such-memport-group");
        assertThatThrownBy(() -> allocate(PLAIN, rig, access))
                .isInstanceOfAny(MemportException.class, IllegalArgumentException.class)
                .hasMessageContaining("no-such-memport-group");
    }

    @Test
    @OnlyIf(lacks = ENFORCES_TRUSTLIST)
    default void aListOfPeersIsRefusedWhereNothingWouldEnforceIt(Rig rig) {
        Access access = Access.sameUser().withPeers(1);
        assertThatThrownBy(() -> allocate(PLAIN, rig, access)).isInstanceOf(UnavailableException.class);
        assertThatThrownBy(() -> rig.device().poolBuilder(SLAB).access(access).open())
                .isInstanceOf(UnavailableException.class);
        assertThatThrownBy(rig.device()::peerId).isInstanceOf(UnavailableException.class);
    }

    @ForEachOrigin
    @OnlyIf(has = ENFORCES_TRUSTLIST)
    default void onlyListedPeersImportAndARefusalUsesUpNoTransfer(Origin origin, Rig rig) {
        Peer listed = rig.peer();
        Peer stranger = rig.peer();
        Access access = Access.sameUser()
                .withPeers(listed.<Long>get(site -> site.device().peerId()));
        Handle transfer = allocate(origin, rig, access).transfer();
        assertThatThrownBy(() -> stranger.importRegion(transfer)).isInstanceOf(AccessDeniedException.class);
        assertThat(listed.readStamp(transfer)).isEqualTo(1);
    }

    @Test
    @OnlyIf(has = ENFORCES_TRUSTLIST)
    default void aMessageThatTheReceiverMayNotImportStaysUntilDiscarded(Rig rig) throws InterruptedException {
        Access access = Access.sameUser()
                .withPeers(rig.peer().<Long>get(site -> site.device().peerId()));
        Sender sender = rig.sender();
        sender.send(allocate(PLAIN, rig, access), 1);
        Messages.send(rig, sender, 2);
        Remote<Receiver> receiver = rig.peer().keep(Site::receiver);
        for (int attempt = 0; attempt < 2; attempt++) {
            assertThatThrownBy(() -> receiver.run(Receiver::poll)).isInstanceOf(AccessDeniedException.class);
        }
        assertThat(receiver.get(Receiver::discardFailed)).isTrue();
        assertThat(receiver.get(Receiver::discardFailed)).isFalse();
        assertThat(receiver.get(Messages::receive)).isEqualTo(2);
    }

    @Test
    @OnlyIf(has = ENFORCES_TRUSTLIST)
    default void anExporterThatDoesNotAnswerGivesATimeoutThatLosesNothing(Rig rig) {
        rig.settings().grantTimeout(Duration.ofMillis(50));
        Peer exporter = rig.peer();
        Handle transfer = exporter.get(site -> site.giveAway(PLAIN, 1));
        exporter.run(site -> Messages.send(site, site.sender(), 2));
        exporter.pause();
        assertThatThrownBy(() -> rig.importRegion(transfer)).isInstanceOf(UnavailableException.class);
        try (Receiver impatient = rig.receiver()) {
            assertThatThrownBy(impatient::poll).isInstanceOf(UnavailableException.class);
        }
        exporter.resume();
        Peer patient = rig.peer();
        assertThat(patient.readStamp(transfer)).isEqualTo(1);
        assertThat(patient.<Long>get(site -> Messages.receive(site.receiver()))).isEqualTo(2);
    }

    @Test
    @OnlyIf(has = ENFORCES_TRUSTLIST)
    default void withoutThePeerCheckAnImportNeedsNoAnswer(Rig rig) {
        rig.settings().grantTimeout(Duration.ofMillis(50));
        Peer exporter = rig.peer();
        Handle handle = exporter.get(site -> {
            Region region = site.device()
                    .allocate(TensorType.bytes(SIZE), Access.sameUser().withoutPeerCheck());
            return Stamp.write(site.own(region), 1).export();
        });
        exporter.pause();
        assertThat(rig.readStamp(handle)).isEqualTo(1);
        exporter.resume();
    }

    private static Region allocate(Origin origin, Site site, Access access) {
        Region region = origin == PLAIN
                ? site.device().allocate(TensorType.bytes(SIZE), access)
                : site.own(site.device().poolBuilder(SLAB).access(access).open())
                        .allocate(SIZE);
        return Stamp.write(site.own(region), 1);
    }
}
