package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.calls;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.AccessDeniedException;
import dev.memport.Handle;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Needs;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TrustlistIT extends OnStandIn {
    private static final String GRANT = "aclrtIpcMemSetImportPid";

    @Test
    void byDefaultAnImporterIsGrantedByItsBareTgidAndNobodyElseIs(Rig rig) {
        Peer importer = rig.peer();
        Handle handle = rig.allocate(PLAIN, 1).export();
        long grants = calls(GRANT);
        assertThat(importer.get(OnStandIn::peerId)).isNotEqualTo(importer.pid());
        assertThat(importer.readStamp(handle)).isEqualTo(1);
        assertThat(calls(GRANT)).isEqualTo(grants + 1);

        Peer stranger = rig.peer();
        Handle bareKey = ofKey(rig, handle.raw(), 0, SIZE);
        assertThatThrownBy(() -> stranger.importRegion(bareKey))
                .isInstanceOf(AccessDeniedException.class)
                .hasMessageContainingAll(
                        "aclrtIpcMemImportByKey",
                        "ACL_ERROR_RT_DRV_INTERNAL_ERROR (507899)",
                        "Access.withPeers(" + stranger.get(OnStandIn::peerId) + ")");
    }

    @Test
    void anImporterInAnotherPidNamespaceIsGranted(Rig rig) {
        List<String> unshare = List.of("unshare", "--pid", "--fork", "--kill-child", "--mount-proc");
        Needs.success("a PID namespace needs privilege", "unshare", "--pid", "--fork", "--mount-proc", "true");
        Peer importer = rig.peer(java -> java.command().addAll(0, unshare));
        assertThat(importer.readStamp(rig.allocate(PLAIN, 1).export())).isEqualTo(1);
    }

    @Test
    void aNewProcessWithADeadImportersIdIsGrantedAnew(Rig rig) {
        Handle handle = rig.allocate(PLAIN, 1).export();
        for (int life = 0; life < 2; life++) {
            Peer importer = peerWith(rig, Map.of("ASCEND_STAND_IN_TGID", "4242"));
            assertThat(importer.readStamp(handle)).isEqualTo(1);
            importer.kill();
        }
        rig.memport().collect();
    }

    @Test
    void aListLongerThanOneCallTakesAdmitsItsPeersWithNoAnswer(Rig rig) {
        long own = peerId(rig);
        Peer exporter = rig.peer();
        Handle handle = exporter.get(site -> {
            long[] peers = LongStream.concat(LongStream.rangeClosed(1, 70), LongStream.of(own))
                    .toArray();
            return allocate(site, SIZE, Access.sameUser().withPeers(peers), 1).export();
        });
        exporter.pause();
        assertThat(rig.readStamp(handle)).isEqualTo(1);
        exporter.resume();
    }

    @Test
    void anUnlistedProcessIsToldHowToBeGranted(Rig rig) {
        Handle handle =
                allocate(rig, SIZE, Access.sameUser().withPeers(peerId(rig)), 1).export();
        Peer stranger = rig.peer();
        assertThatThrownBy(() -> stranger.importRegion(handle))
                .isInstanceOf(AccessDeniedException.class)
                .hasMessageContainingAll(
                        "withPeers", stranger.get(OnStandIn::peerId).toString());
        assertThat(rig.readStamp(handle)).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(longs = {0, -1, (1L << 32) + 5})
    void aNumberThatIsNoIdIsRefusedWhenAllocating(long id, Rig rig) {
        assertThatThrownBy(() -> allocate(rig, SIZE, Access.sameUser().withPeers(id), 1))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContainingAll(Long.toString(id), "Device.peerId()");
    }

    @Test
    void withValidationOffNothingIsGranted(Rig rig) {
        long grants = calls(GRANT);
        assertThat(rig.peer().readStamp(allocate(rig, SIZE, UNCHECKED, 1).export()))
                .isEqualTo(1);
        assertThat(calls(GRANT)).isEqualTo(grants);
    }

    @Test
    void aReceiverThatTimedOutOnAPausedExporterGetsTheMessageLater(Rig rig) {
        rig.settings().grantTimeout(Duration.ofMillis(50));
        Receiver receiver = rig.receiver();
        Peer exporter = rig.peer();
        exporter.run(site -> site.sender().send(site.allocate(POOLED, 1), 7));
        exporter.pause();
        assertThatThrownBy(receiver::poll).isInstanceOf(UnavailableException.class);
        exporter.resume();
        Await.until("the message arrives", () -> {
            try (Region message = receiver.poll()) {
                assertThat(message.tag()).isEqualTo(7);
                assertThat(Stamp.read(message)).isEqualTo(1);
                return true;
            } catch (UnavailableException stillWaking) {
                return false;
            }
        });
        assertThat(receiver.poll()).isNull();
    }
}
