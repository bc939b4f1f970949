package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.live;
import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.Region;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import java.util.Arrays;
import java.util.Map;
import org.junit.jupiter.api.Test;

class RawKeyIT extends OnStandIn {
    @Test
    void aProgramThatKnowsNothingOfMemportImportsTheKey(Rig rig) {
        Region region = allocate(rig, SIZE, UNCHECKED, 1);
        Handle handle = Stamp.write(region.slice(512, 64), 2).export();
        byte[] key = handle.raw();
        long offset = handle.offset();
        assertThat(key).hasSize(65);
        byte[] seen = rig.peer().get(_ -> {
            byte[] bytes = OtherLibrary.read(OtherLibrary.importKey(key) + offset, 64);
            OtherLibrary.close(key);
            return bytes;
        });
        assertThat(seen).isEqualTo(Stamp.pattern(64, 2));
    }

    @Test
    void itsKeyIsImportedWithinItsRealSizeAndUntilItIsClosed(Rig rig) {
        Peer foreign = rig.peer();
        long address = foreign.get(_ -> OtherLibrary.allocate(0, 8192));
        byte[] key = foreign.get(_ -> {
            OtherLibrary.write(address + 4096, Stamp.pattern(4096, 1));
            return OtherLibrary.export(address, 8192);
        });
        try (Region first = rig.importRegion(ofKey(rig, key, 4096, 8));
                Region second = rig.importRegion(ofKey(rig, key, 4096, 4096))) {
            assertThat(live("imports")).isOne();
            first.close();
            assertThat(Stamp.read(second)).isEqualTo(1);
        }
        assertThatThrownBy(() -> rig.importRegion(ofKey(rig, key, 4096, 4097)))
                .hasMessageContaining("allocation of 8192");
        assertThatThrownBy(() -> rig.importRegion(ofKey(rig, key, 0, 1L << 40)))
                .isInstanceOf(InvalidHandleException.class);
        assertThat(live("imports")).isZero();

        foreign.run(_ -> {
            OtherLibrary.close(key);
            OtherLibrary.free(address);
        });
        assertThatThrownBy(() -> rig.importRegion(ofKey(rig, key, 0, 8))).hasMessageContaining("key that was closed");
    }

    @Test
    void theExporterOpensItsOwnKeyThoughTheDriverWouldRefuse(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        assertThat(rig.readStamp(ofKey(rig, region.export().raw(), 0, SIZE))).isEqualTo(1);
        assertThat(rig.peer().readStamp(region.export())).isEqualTo(1);
    }

    @Test
    void aBinaryKeySurvivesTheHandlesText(Rig rig) {
        Peer exporter = peerWith(rig, Map.of("ASCEND_STAND_IN_PRODUCT", "Ascend950PR"));
        String text = exporter.get(site -> site.allocate(PLAIN, 1).export().toString());
        Handle handle = Handle.parse(text);
        assertThat(Arrays.copyOf(handle.raw(), 64)).doesNotContain((byte) 0).contains((byte) 0xFF);
        assertThat(rig.readStamp(handle)).isEqualTo(1);
    }
}
