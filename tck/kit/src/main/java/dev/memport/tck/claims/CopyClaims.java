package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static dev.memport.tck.rig.Site.SLAB;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;

/** Copies between regions, arrays, buffers and segments. */
public interface CopyClaims {
    @Test
    default void arraysOfEveryTypeAreCopiedAsRawBytes(Rig rig) {
        Region region = rig.own(rig.device().allocate(8));
        short[] shorts = new short[4];
        int[] ints = new int[2];
        long[] longs = new long[1];
        float[] floats = new float[2];
        double[] doubles = new double[1];

        region.copyFrom(new short[] {1, 2, 3, 4});
        region.copyTo(ints);
        assertThat(ints).containsExactly(0x20001, 0x40003);
        region.copyFrom(new int[] {5, 6});
        region.copyTo(longs);
        assertThat(longs).containsExactly(0x600000005L);
        region.copyFrom(new long[] {Double.doubleToLongBits(Math.PI)});
        region.copyTo(doubles);
        assertThat(doubles).containsExactly(Math.PI);
        region.copyFrom(new float[] {1, -2});
        region.copyTo(shorts);
        assertThat(shorts).containsExactly(0, 0x3F80, 0, (short) 0xC000);
        region.copyFrom(new double[] {2});
        region.copyTo(floats);
        assertThat(floats).containsExactly(0, 2);
    }

    @Test
    default void aBufferIsCopiedAtItsPositionWhichAdvances(Rig rig) {
        Region region = rig.own(rig.device().allocate(4));
        for (ByteBuffer buffer : List.of(ByteBuffer.allocate(10), ByteBuffer.allocateDirect(10))) {
            int word = buffer.isDirect() ? 0x01020304 : 0x05060708;
            ByteBuffer source =
                    buffer.putInt(1, word).asReadOnlyBuffer().position(1).limit(5);
            region.copyFrom(source);
            region.copyTo(buffer.position(5));
            assertThat(source.position()).isEqualTo(5);
            assertThat(buffer.position()).isEqualTo(9);
            assertThat(buffer.getInt(5)).isEqualTo(word);
        }
    }

    @Test
    default void aCopyAtAnOffsetTouchesOnlyItsOwnBytes(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        byte[] expected = Stamp.pattern(SIZE, 1);
        System.arraycopy(Stamp.pattern(1001, 2), 0, expected, 77, 1001);
        region.write(77, MemorySegment.ofArray(Stamp.pattern(1001, 2)));
        assertThat(Stamp.bytes(region)).isEqualTo(expected);
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment part = arena.allocate(1001);
            region.read(77, part);
            assertThat(Stamp.readSegment(part)).isEqualTo(2);
        }
    }

    @Test
    default void aCopyThatDoesNotFitThrowsAndChangesNothing(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        Region larger = rig.own(rig.device().allocate(SIZE + 1));
        MemorySegment word = MemorySegment.ofArray(new long[1]);
        for (ThrowingCallable misfit : List.<ThrowingCallable>of(
                () -> region.copyFrom(new byte[SIZE + 1]),
                () -> region.copyTo(new byte[SIZE - 1]),
                () -> region.copyFrom(larger),
                () -> region.write(SIZE - 7, word),
                () -> region.write(-1, word),
                () -> region.read(SIZE - 7, word),
                () -> region.read(Long.MAX_VALUE, word))) {
            assertThatThrownBy(misfit).isInstanceOf(IndexOutOfBoundsException.class);
        }
        assertThat(Stamp.read(region)).isEqualTo(1);
    }

    @Test
    default void aCopyToReadOnlyOrClosedHostMemoryThrows(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        MemorySegment closed;
        try (Arena arena = Arena.ofConfined()) {
            closed = arena.allocate(SIZE);
            assertThatThrownBy(() -> region.copyTo(closed.asReadOnly())).isInstanceOf(IllegalArgumentException.class);
            assertThat(Stamp.pattern(SIZE, 1)).isNotEqualTo(closed.toArray(JAVA_BYTE));
        }
        assertThatThrownBy(() -> region.copyTo(closed)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> region.copyFrom(closed)).isInstanceOf(IllegalStateException.class);
    }

    @Test
    default void aRegionIsCopiedToEveryDeviceAndBack(Rig rig) {
        TensorType type = TensorType.fortran(ElementType.FLOAT32, 100, 30);
        Region original = Stamp.write(rig.own(rig.pool().allocate(type)), 1);
        for (Device other : rig.memport().devices()) {
            try (Region there = other.copyOf(original);
                    Region back = rig.pool().allocate(type)) {
                there.copyTo(Stamp.write(back, -1));
                assertThat(there.device().id()).isEqualTo(other.id());
                assertThat(there.type()).isEqualTo(type);
                assertThat(there.isSameMemory(original)).isFalse();
                assertThat(Stamp.read(back)).isEqualTo(1);
            }
        }
    }

    @Test
    default void aCopyBetweenOverlappingViewsMovesTheOldBytes(Rig rig) {
        for (int[] fromTo : new int[][] {{0, 8}, {8, 0}}) {
            Region region = rig.allocate(POOLED, 1);
            byte[] expected = Stamp.pattern(SIZE, 1);
            System.arraycopy(expected, fromTo[0], expected, fromTo[1], SIZE - 8);
            region.slice(fromTo[1], SIZE - 8).copyFrom(region.slice(fromTo[0], SIZE - 8));
            assertThat(Stamp.bytes(region)).isEqualTo(expected);
        }
    }

    @Test
    default void aCopyIsCompleteWhenItReturns(Rig rig) {
        long size = 9 * SLAB + 8;
        Region shared = rig.own(rig.device().allocate(size));
        Remote<Region> there = rig.peer().importRegion(shared.export());
        Stamp.write(shared, 1);
        assertThat(there.get(Stamp::read)).isEqualTo(1);
        shared.copyFrom(Stamp.write(rig.own(rig.device().allocate(size)), 2));
        assertThat(there.get(Stamp::read)).isEqualTo(2);
        there.run(region -> Stamp.write(region, 3));
        assertThat(Stamp.read(shared)).isEqualTo(3);
        there.run(region -> {
            try (Region source = region.device().allocate(size)) {
                region.copyFrom(Stamp.write(source, 4));
            }
        });
        assertThat(Stamp.read(shared)).isEqualTo(4);
    }

    @ForEachOrigin
    default void dataOrderedAfterTheDefaultStreamReachesAnImporter(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        region.orderAfter(0);
        Remote<Region> there = rig.peer().importRegion(region.transfer());
        assertThat(there.<Long>get(imported -> imported.address(0))).isNotZero().isEqualTo(there.get(Region::address));
        assertThat(there.get(Stamp::read)).isEqualTo(1);
    }
}
