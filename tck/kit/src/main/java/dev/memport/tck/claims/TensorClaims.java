package dev.memport.tck.claims;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.ElementType;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Types, shapes and strides on their way between processes. */
public interface TensorClaims {
    @Test
    default void everyElementTypeArrivesWithItsShapeAndBytes(Rig rig) {
        assertAllArrive(
                rig,
                Stream.of(ElementType.values())
                        .map(element -> TensorType.of(element, 3, 5))
                        .toList());
    }

    @Test
    default void everyLayoutArrivesWithItsStrides(Rig rig) {
        long[] deepest = new long[TensorType.MAX_RANK];
        Arrays.setAll(deepest, axis -> axis % 4 == 0 ? 2 : 1);
        assertAllArrive(
                rig,
                List.of(
                        TensorType.of(ElementType.FLOAT64),
                        TensorType.fortran(ElementType.FLOAT32, 4, 3, 2),
                        TensorType.strided(ElementType.INT16, new long[] {4, 3}, new long[] {-64, 4}),
                        TensorType.strided(ElementType.INT64, new long[] {1L << 40, 2}, new long[] {0, 8}),
                        TensorType.fortran(ElementType.INT8, deepest)));
    }

    @Test
    default void anEmptyTensorArrivesWithItsShape(Rig rig) {
        assertAllArrive(rig, List.of(TensorType.bytes(0), TensorType.of(ElementType.FLOAT32, 3, 0, 1L << 40)));
    }

    @Test
    default void anEmptyTensorTakesNoMemory(Rig rig) {
        for (Region empty :
                List.of(rig.own(rig.device().allocate(0)), rig.own(rig.pool().allocate(0)))) {
            assertThat(empty.address()).isZero();
            assertThat(empty.export().raw()).isEmpty();
            assertThatThrownBy(() -> empty.copyFrom(new byte[1])).isInstanceOf(IndexOutOfBoundsException.class);
        }
        assertThat(rig.memport().stats().allocatedBytes()).isZero();
        assertThat(rig.memport().stats().openRegions()).isZero();
    }

    private static void assertAllArrive(Rig rig, List<TensorType> types) {
        Peer peer = rig.peer();
        Remote<Receiver> receiver = peer.keep(Site::receiver);
        Sender sender = rig.sender();
        for (TensorType type : types) {
            for (Region bytes :
                    List.of(rig.device().allocate(type.byteSize()), rig.pool().allocate(type.byteSize()))) {
                try (bytes) {
                    Region region = bytes.withType(type);
                    Stamp.write(region, type.hashCode());
                    assertThat(sender.trySend(region, 0)).isTrue();
                    for (Remote<Region> arrived :
                            List.of(peer.importRegion(region.export()), receiver.keep(Receiver::receive))) {
                        assertThat(arrived.get(Region::type)).isEqualTo(type);
                        assertThat(arrived.get(Stamp::bytes))
                                .isEqualTo(Stamp.pattern(type.byteSize(), type.hashCode()));
                        arrived.run(Region::close);
                    }
                }
            }
        }
    }
}
