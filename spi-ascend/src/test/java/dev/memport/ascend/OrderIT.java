package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.calls;
import static dev.memport.tck.ascend.AscendStandIn.live;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import org.junit.jupiter.api.Test;

/** The stand-in ends any process that closes or frees out of order; these tests put that order to the test. */
class OrderIT extends OnStandIn {
    @Test
    void theKeyAndTheMemoryStayUntilTheLastImporterHasClosedOrDied(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        Peer closer = rig.peer();
        Peer victim = rig.peer();
        Remote<Region> held = closer.importRegion(region.export());
        Remote<Region> heldLonger = victim.importRegion(region.export());
        region.close();
        held.run(Region::close);
        rig.memport().collect();
        assertThat(live("exports")).isOne();
        assertThat(live("allocations")).isOne();
        assertThat(heldLonger.get(Stamp::read)).isEqualTo(1);
        victim.kill();
        Await.until("the key is closed and the memory freed", () -> live("") == 0);
        assertThat(closer.<Long>get(_ -> live(""))).isZero();
    }

    @Test
    void queuedWorkIsCompleteBeforeAPeerSeesTheHandle(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        OtherLibrary.queueCopy(region.address(), rig.allocate(POOLED, 2).address(), SIZE);
        assertThat(rig.peer().readStamp(region.export())).isEqualTo(2);
    }

    @Test
    void soIsTheWorkInAContextThatTheCallerCreated(Rig rig) throws Exception {
        Region region = rig.allocate(POOLED, 1);
        Region source = rig.allocate(POOLED, 2);
        try (AutoCloseable _ = OtherLibrary.createContext()) {
            long callers = OtherLibrary.context();
            OtherLibrary.queueCopyInCurrentContext(region.address(), source.address(), SIZE);
            assertThat(rig.peer().readStamp(region.export())).isEqualTo(2);
            assertThat(OtherLibrary.context()).isEqualTo(callers);
        }
    }

    @Test
    void anImportersQueuedWorkEndsBeforeItsReferenceDrops(Rig rig) {
        Handle transfer = rig.giveAway(POOLED, 1);
        Remote<Region> copy = rig.peer().keep(site -> {
            Region local = site.allocate(PLAIN, 2);
            try (Region imported = site.importRegion(transfer)) {
                OtherLibrary.queueCopy(local.address(), imported.address(), SIZE);
            }
            return local;
        });
        rig.overwriteFreeMemory();
        assertThat(copy.get(Stamp::read)).isEqualTo(1);
    }

    @Test
    void anOwnersQueuedWorkEndsBeforeItsMemoryIsFreed(Rig rig) {
        Region copy = rig.allocate(PLAIN, 1);
        try (Region source = rig.allocate(PLAIN, 2)) {
            OtherLibrary.queueCopy(copy.address(), source.address(), SIZE);
        }
        Await.until("the source is freed", () -> live("allocations") == 1);
        assertThat(Stamp.read(copy)).isEqualTo(2);
    }

    @Test
    void pooledHandoffsMakeNoIpcCallAfterTheFirstImportOfTheSlab(Rig rig) throws InterruptedException {
        Sender sender = rig.sender();
        Peer peer = rig.peer();
        Remote<Receiver> receiver = peer.keep(Site::receiver);
        long exporterBefore = calls("aclrtIpc");
        long importerBefore = peer.get(_ -> calls("aclrtIpc"));
        for (long stamp = 1; stamp <= 50; stamp++) {
            try (Region region = rig.allocate(POOLED, stamp)) {
                sender.send(region);
            }
            assertThat(receiver.<Long>get(end -> {
                        try (Region message = end.receive()) {
                            return Stamp.read(message);
                        }
                    }))
                    .isEqualTo(stamp);
            assertThat(peer.readStamp(rig.giveAway(POOLED, -stamp))).isEqualTo(-stamp);
        }
        assertThat(calls("aclrtIpc") - exporterBefore)
                .as("one export and one grant")
                .isEqualTo(2);
        assertThat(peer.get(_ -> calls("aclrtIpc")) - importerBefore)
                .as("one import")
                .isOne();
    }
}
