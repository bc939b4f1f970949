package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Access;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Gives each test a {@link Rig} on the stand-in's first device, and fails the class if any process leaked. */
abstract class OnStandIn {
    static final Access UNCHECKED = Access.sameUser().withoutPeerCheck();

    @RegisterExtension
    static final Rigs RIGS =
            new Rigs(() -> "ascend:0", java -> java.environment().putAll(AscendStandIn.environment()), (_, _) -> {
                throw new AssertionError("These tests allocate through OtherLibrary");
            });

    @AfterAll
    static void thisProcessLeakedNothing() {
        assertThat(AscendStandIn.live("")).isZero();
    }

    static Peer peerWith(Rig rig, Map<String, String> variables) {
        return rig.peer(java -> java.environment().putAll(variables));
    }

    static Region allocate(Site site, long size, Access access, long stamp) {
        return Stamp.write(site.own(site.device().allocate(TensorType.bytes(size), access)), stamp);
    }

    static Handle ofKey(Site site, byte[] key, long offset, long size) {
        return Handle.ofRaw(site.device(), key, offset, TensorType.bytes(size));
    }

    static Region importOnSecondDevice(Site site, Handle handle) {
        return site.own(site.memport().device("ascend:1").importRegion(handle));
    }

    static long peerId(Site site) {
        return site.device().peerId();
    }
}
