package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static dev.memport.tck.rig.Site.SIZE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.AccessDeniedException;
import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Stamp;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.Test;

/** Slices, other types, read-only views and second references. */
public interface ViewClaims {
    @ForEachOrigin
    default void aSliceSharesItsOwnBytesAndNoOthers(Origin origin, Rig rig) {
        Region whole = rig.allocate(origin, 1);
        TensorType type = TensorType.of(ElementType.INT32, 5, 10);
        Region part = whole.slice(1000, 5000).slice(13, type);
        assertThat(part.address()).isEqualTo(whole.address() + 1013);

        Remote<Region> there = rig.peer().importRegion(part.export());
        byte[] expected = Stamp.pattern(SIZE, 1);
        assertThat(there.get(Region::type)).isEqualTo(type);
        assertThat(there.get(Stamp::bytes)).isEqualTo(Arrays.copyOfRange(expected, 1013, 1213));
        there.run(region -> Stamp.write(region, 2));
        System.arraycopy(Stamp.pattern(200, 2), 0, expected, 1013, 200);
        assertThat(Stamp.bytes(whole)).isEqualTo(expected);
    }

    @Test
    default void aViewCannotReachOutsideItsRegion(Rig rig) {
        Region part = rig.allocate(POOLED, 1).slice(64, 64);
        for (long[] range : new long[][] {{-1, 1}, {0, 65}, {64, 1}, {65, 0}, {1, Long.MAX_VALUE}}) {
            assertThatThrownBy(() -> part.slice(range[0], range[1])).isInstanceOf(IndexOutOfBoundsException.class);
        }
        assertThatThrownBy(() -> part.slice(1, TensorType.bytes(64))).isInstanceOf(IndexOutOfBoundsException.class);
        assertThat(part.slice(64, 0).size()).isZero();
    }

    @Test
    default void anotherTypeMustFitExactlyUnlessItIsByteStrings(Rig rig) {
        Region region = rig.own(rig.device().allocate(64));
        Region matrix = region.withType(TensorType.of(ElementType.FLOAT32, 4, 4));
        assertThat(matrix.isSameMemory(region)).isTrue();
        assertThat(region.slice(0, 32).isSameMemory(region)).isFalse();
        assertThatThrownBy(() -> region.withType(TensorType.bytes(63))).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> region.withType(TensorType.bytes(65))).isInstanceOf(IllegalArgumentException.class);

        TensorType strings = TensorType.of(ElementType.BYTE_STRING, 2);
        Remote<Region> there = rig.peer().importRegion(region.withType(strings).export());
        assertThat(there.get(Region::type)).isEqualTo(strings);
        assertThat(there.get(Region::size)).isEqualTo(64);
    }

    @ForEachOrigin
    default void aReadOnlyViewStaysReadOnlyWhereverItGoes(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Region view = region.asReadOnly();
        Peer peer = rig.peer();
        Remote<Region> writable = peer.importRegion(region.export());
        Remote<Region> there = peer.importRegion(view.export());
        assertThatThrownBy(() -> there.run(r -> Stamp.write(r, -1))).isInstanceOf(AccessDeniedException.class);
        assertThat(rig.sender().trySend(view, 0)).isTrue();

        for (Region derived : List.of(
                view,
                view.slice(0, SIZE),
                view.withType(view.type()),
                rig.own(view.retain()),
                rig.own(Objects.requireNonNull(rig.receiver().poll())),
                rig.importRegion(there.get(Region::transfer)))) {
            assertThat(derived.isReadOnly()).isTrue();
            assertThat(derived.export().isReadOnly()).isTrue();
            assertThatThrownBy(() -> Stamp.write(derived, -1)).isInstanceOf(AccessDeniedException.class);
            assertThatThrownBy(() -> derived.copyFrom(region)).isInstanceOf(AccessDeniedException.class);
        }
        writable.run(r -> Stamp.write(r, 2));
        assertThat(there.get(Stamp::read)).isEqualTo(2);
    }

    @Test
    default void aReadOnlyImportDoesNotSpoilALaterWritableOne(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        Peer peer = rig.peer();
        Remote<Region> reader = peer.importRegion(region.asReadOnly().export());
        peer.importRegion(region.export()).run(there -> Stamp.write(there, 2));
        assertThat(reader.get(Stamp::read)).isEqualTo(2);
    }

    @Test
    default void aViewEndsWithItsRegionAndNotTheOtherWayRound(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        Region first = region.slice(0, 64);
        Region ofFirst = first.asReadOnly();
        Region second = region.slice(0, 64);
        first.close();
        assertThatThrownBy(() -> Stamp.read(ofFirst)).isInstanceOf(IllegalStateException.class);
        assertThat(Stamp.read(second)).isEqualTo(1);
        region.close();
        assertThat(second.isOpen()).isFalse();
        assertThatThrownBy(() -> Stamp.read(second)).isInstanceOf(IllegalStateException.class);
    }

    @ForEachOrigin
    default void aRetainedReferenceOutlivesTheFirst(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Region kept = rig.own(region.slice(0, 64).retain());
        assertThat(rig.memport().stats().openRegions()).isEqualTo(2);
        region.close();
        rig.overwriteFreeMemory();
        assertThat(rig.peer().readStamp(kept.export())).isEqualTo(1);
    }
}
