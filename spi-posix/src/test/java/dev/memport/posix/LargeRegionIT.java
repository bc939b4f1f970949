package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Needs;
import java.lang.foreign.MemorySegment;
import org.junit.jupiter.api.extension.RegisterExtension;

class LargeRegionIT {
    private static final long FOUR_GIB = 1L << 32;
    private static final long LARGE = FOUR_GIB + SLAB;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @ForEachOrigin
    void sizesAndOffsetsPast4GibReachAnotherProcess(Origin origin, Rig rig) throws InterruptedException {
        Needs.that(rig.device().freeBytes() > LARGE + SLAB, "/dev/shm has less than 4 GiB free");
        TensorType type = TensorType.of(ElementType.INT8, 2, LARGE / 2);
        Region region = rig.own(
                origin == PLAIN
                        ? rig.device().allocate(type)
                        : rig.own(rig.device().pool(LARGE)).allocate(type));
        Stamp.write(region.slice(0, SIZE), 1);
        Stamp.write(region.slice(FOUR_GIB + 8, SIZE), 2);

        Peer peer = rig.peer();
        Remote<Region> whole = peer.importRegion(region.export());
        assertThat(whole.get(Region::type)).isEqualTo(type);
        assertThat(whole.<Long>get(there -> there.segment().byteSize())).isEqualTo(LARGE);
        assertThat(whole.<Long>get(there -> Stamp.read(there.slice(0, SIZE)))).isEqualTo(1);
        assertThat(peer.readStamp(region.slice(FOUR_GIB + 8, SIZE).transfer())).isEqualTo(2);

        rig.sender().send(region.slice(8, FOUR_GIB + SIZE));
        Remote<Region> received = peer.keep(site -> site.own(site.receiver().receive()));
        assertThat(received.<Long>get(there -> Stamp.read(there.slice(FOUR_GIB, SIZE))))
                .isEqualTo(2);
        received.run(there -> there.write(FOUR_GIB, MemorySegment.ofArray(new long[] {3})));
        assertThat(region.segment().get(JAVA_LONG, FOUR_GIB + 8)).isEqualTo(3);
    }
}
