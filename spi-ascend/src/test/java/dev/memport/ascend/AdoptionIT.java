package dev.memport.ascend;

import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;

/** What the conformance kit's claims about adoption leave to the vendor. */
class AdoptionIT extends OnStandIn {
    /** Used in a second process. */
    private static final AtomicBoolean RELEASED = new AtomicBoolean();

    @Test
    void memoryThatCannotBeExportedFromThisDeviceIsRefused(Rig rig) {
        long small = OtherLibrary.allocate(0, 1024);
        long elsewhere = OtherLibrary.allocate(1, 8192);
        assertThatThrownBy(() -> rig.device().adopt(small, 1024, () -> {}))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("does not start a page");
        assertThatThrownBy(() -> rig.device().adopt(elsewhere, 8192, () -> {}))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("not this device's memory");
        OtherLibrary.free(small);
        OtherLibrary.free(elsewhere);
    }

    @Test
    void cann83SharesItsOwnMemoryAndAdoptsFromTheStartOfAPage(Rig rig) {
        Map<String, String> old =
                Map.of("LD_LIBRARY_PATH", AscendStandIn.libraryFolder("8.3").toString());
        Peer exporter = peerWith(rig, old);
        Peer importer = peerWith(rig, old);
        Handle own = exporter.get(
                site -> Stamp.write(site.allocate(POOLED, 1).slice(8, 64), 2).export());
        assertThat(importer.readStamp(own)).isEqualTo(2);
        assertThat(exporter.readStamp(own)).isEqualTo(2);

        long address = exporter.get(_ -> OtherLibrary.allocate(0, 8192));
        assertThatThrownBy(() -> exporter.run(site -> site.device().adopt(address + 8, 64, () -> {})))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("CANN 9.0");
        Handle adopted = exporter.get(site -> {
            try (Region region = site.device().adopt(address, 8192, () -> RELEASED.set(true))) {
                return Stamp.write(region, 3).transfer();
            }
        });
        assertThat(importer.readStamp(adopted)).isEqualTo(3);
        exporter.run(_ -> {
            Await.until("memport has let go", RELEASED::get);
            OtherLibrary.free(address);
        });
    }
}
