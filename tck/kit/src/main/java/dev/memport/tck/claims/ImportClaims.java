package dev.memport.tck.claims;

import static dev.memport.Capability.ENFORCES_TRUSTLIST;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Access;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.util.List;
import java.util.UUID;
import org.junit.jupiter.api.Test;

/** Handles, and importing them again, at home, and raw. */
public interface ImportClaims {
    @ForEachOrigin
    default void aHandleDescribesItsRegionInBothForms(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        assertThat(handle.provider()).isEqualTo(rig.device().provider());
        assertThat(handle.deviceId()).isEqualTo(rig.device().id());
        assertThat(handle.namespace()).isEqualTo(rig.memport().namespace());
        assertThat(handle.size()).isEqualTo(SIZE);
        assertThat(handle.isTransfer()).isFalse();
        assertThat(Handle.parse(handle.toString())).isEqualTo(handle);
        byte[] binary = handle.toBytes();
        assertThat(rig.peer().<Long>get(site -> site.readStamp(Handle.fromBytes(binary))))
                .isEqualTo(1);
    }

    @Test
    default void aHandleChoosesItsOwnProviderAndNamespace(Rig rig) {
        Handle handle = rig.allocate(PLAIN, 1).export();
        Peer peer = rig.peer();
        peer.run(
                site -> site.settings().namespace(handle.namespace() + "-other").device("no-such-device"));
        Remote<Region> there = peer.importRegion(handle);
        assertThat(there.<UUID>get(region -> region.device().id()))
                .isEqualTo(rig.device().id());
        assertThat(there.get(Stamp::read)).isEqualTo(1);
    }

    @ForEachOrigin
    default void aProcessImportsItsOwnHandle(Origin origin, Rig rig) {
        assertImportAtHome(origin, rig, rig);
    }

    @ForEachOrigin
    default void aSecondMemportInTheSameProcessImports(Origin origin, Rig rig) {
        assertImportAtHome(origin, rig, rig.neighbour());
    }

    @ForEachOrigin
    default void repeatedImportsShareOneMappingAndCloseOneByOne(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        Peer peer = rig.peer();
        Remote<Region> first = peer.importRegion(handle);
        Remote<Region> second = peer.importRegion(handle);
        assertThat(second.<Long>get(Region::address)).isEqualTo(first.<Long>get(Region::address));
        assertThat(peer.<Long>get(site -> site.memport().stats().importedSlabs()))
                .isEqualTo(1);

        region.close();
        first.run(Region::close);
        first.run(Region::close);
        rig.overwriteFreeMemory();
        assertThat(second.get(Stamp::read)).isEqualTo(1);
        assertThat(rig.memport().isLive(handle)).isTrue();
        second.run(Region::close);
        rig.awaitStale(handle);
    }

    @ForEachOrigin
    default void aHandleIsImportedAgainAfterEachClose(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 0);
        Peer peer = rig.peer();
        for (long round = 1; round <= 10; round++) {
            assertThat(peer.readStamp(Stamp.write(region, round).export())).isEqualTo(round);
            peer.run(site -> site.memport().collect());
        }
    }

    @Test
    default void twoMemportsInOneImporterCloseIndependently(Rig rig) {
        Handle handle = rig.peer().get(site -> site.allocate(PLAIN, 1).export());
        Site neighbour = rig.neighbour();
        Region theirs = neighbour.importRegion(handle);
        Region ours = rig.importRegion(handle);
        theirs.close();
        neighbour.closeMemport();
        assertThat(Stamp.read(ours)).isEqualTo(1);
    }

    @Test
    default void aRawHandleOpensTheSameBytesAndFreesNothing(Rig rig) {
        Access access = rig.has(ENFORCES_TRUSTLIST) ? Access.sameUser().withoutPeerCheck() : Access.sameUser();
        Region whole = rig.own(rig.device().allocate(TensorType.bytes(SIZE), access));
        Region part = Stamp.write(whole.slice(4096, 800), 1);
        byte[] raw = part.export().raw();
        long offset = part.export().offset();
        assertThat(offset).isEqualTo(whole.export().offset() + 4096);

        Peer peer = rig.peer();
        Handle wrapped = peer.get(site -> Handle.ofRaw(site.device(), raw, offset, TensorType.bytes(800)));
        assertThat(peer.<Boolean>get(site -> site.memport().isLive(wrapped))).isTrue();
        Remote<Region> there = peer.importRegion(wrapped);
        assertThat(there.get(Stamp::read)).isEqualTo(1);
        there.run(region -> Stamp.write(region, 2).close());
        peer.run(Site::closeMemport);
        assertThat(rig.peer().readStamp(part.export())).isEqualTo(2);
    }

    @Test
    default void aMadeUpRawHandleIsRefused(Rig rig) {
        byte[] real = rig.allocate(PLAIN, 1).export().raw();
        Peer peer = rig.peer();
        for (byte[] raw : List.of(new byte[real.length], new byte[] {1}, Stamp.pattern(256, 1))) {
            assertThatThrownBy(() -> peer.run(
                            site -> site.importRegion(Handle.ofRaw(site.device(), raw, 0, TensorType.bytes(8)))))
                    .isInstanceOfAny(MemportException.class, IllegalArgumentException.class);
        }
    }

    private static void assertImportAtHome(Origin origin, Rig rig, Site importer) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        Region imported = importer.importRegion(handle);
        assertThat(imported.isSameMemory(region)).isTrue();
        Stamp.write(imported, 2);
        assertThat(Stamp.read(region)).isEqualTo(2);

        Handle transfer = region.transfer();
        region.close();
        assertThat(importer.readStamp(transfer)).isEqualTo(2);
        assertThatThrownBy(() -> importer.importRegion(transfer)).isInstanceOf(StaleHandleException.class);
        rig.overwriteFreeMemory();
        assertThat(Stamp.read(imported)).isEqualTo(2);
        assertThat(rig.memport().isLive(handle)).isTrue();
        imported.close();
        rig.awaitStale(handle);
    }
}
