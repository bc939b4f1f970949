package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.internal.os.Machine;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class SegmentTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @ForEachOrigin
    void aSegmentServesAnyThreadUntilItsRegionCloses(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        MemorySegment segment = region.segment();
        Task.startMixed(2, _ -> assertThat(Stamp.readSegment(segment)).isEqualTo(1))
                .forEach(Task::join);
        region.close();
        assertThatThrownBy(() -> segment.get(JAVA_LONG, 0)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(region::segment).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> region.segment(Arena.global())).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void aLargeSlabOfOddSizeIsMappedForHugePagesInBothProcesses(Rig rig) throws IOException {
        long hugePage = Machine.pageSize() * Machine.pageSize() / Long.BYTES;
        long size = 2 * hugePage + 1;
        Region region = rig.own(rig.own(rig.device().pool(size)).allocate(size));
        region.write(size - 1, MemorySegment.ofArray(new byte[] {7}));
        Handle handle = region.export();

        long theirs = rig.peer().get(site -> {
            try (Region imported = site.memport().importRegion(handle)) {
                assertThat(imported.segment().get(JAVA_BYTE, size - 1)).isEqualTo((byte) 7);
                return imported.address();
            }
        });

        assertThat(theirs % hugePage).isZero();
        assertThat(region.address() % hugePage).isZero();
        assertThat(Files.size(Path.of("/dev/shm" + new String(handle.raw(), UTF_8))))
                .isEqualTo(2 * hugePage + Machine.pageSize());
    }

    @Test
    void aViewsSegmentCoversTheViewAndEndsWithItsRegion(Rig rig) {
        Region region = rig.allocate(POOLED, 1);
        Region first = region.slice(0, 64);

        MemorySegment ofSecond = region.slice(0, 128).segment();
        first.close();
        assertThatThrownBy(first::segment).isInstanceOf(IllegalStateException.class);
        assertThat(Stamp.readSegment(ofSecond)).isEqualTo(1);
        assertThatThrownBy(() -> ofSecond.get(JAVA_BYTE, 128)).isInstanceOf(IndexOutOfBoundsException.class);
        region.close();
        assertThatThrownBy(() -> ofSecond.get(JAVA_LONG, 0)).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void aSegmentAndItsBufferEndWithTheirMemport(Rig rig) {
        MemorySegment segment = rig.allocate(PLAIN, 1).segment();
        ByteBuffer buffer = segment.asByteBuffer();
        rig.closeMemport();
        assertThat(rig.takeWarnings()).hasSize(1);
        assertThatThrownBy(() -> segment.get(JAVA_LONG, 0)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(buffer::get).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void segmentsOfAReadOnlyRegionRefuseWrites(Rig rig) {
        Handle handle =
                rig.peer().get(site -> site.allocate(PLAIN, 1).asReadOnly().export());
        Region region = rig.importRegion(handle);
        try (Arena arena = Arena.ofConfined()) {
            for (MemorySegment segment : List.of(region.segment(), region.segment(arena))) {
                assertThatThrownBy(() -> segment.set(JAVA_LONG, 0, 2)).isInstanceOf(IllegalArgumentException.class);
            }
        }
    }

    @Test
    void anEmptyRegionHasEmptySegments(Rig rig) {
        Region empty = rig.own(rig.device().allocate(0));
        try (Arena arena = Arena.ofConfined()) {
            assertThat(empty.segment().byteSize()).isZero();
            assertThat(empty.segment(arena).byteSize()).isZero();
        }
    }

    @ForEachOrigin
    void anArenasViewKeepsItsReferenceUntilTheArenaCloses(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        Handle handle = region.export();
        MemorySegment view;
        try (Arena arena = Arena.ofConfined()) {
            view = region.segment(arena);
            region.close();
            rig.overwriteFreeMemory();
            assertThat(Stamp.readSegment(view)).isEqualTo(1);
            assertThat(rig.memport().isLive(handle)).isTrue();
            assertThatThrownBy(Task.start(() -> Stamp.readSegment(view))::join)
                    .isInstanceOf(WrongThreadException.class);
        }
        assertThat(rig.memport().isLive(handle)).isFalse();
        assertThatThrownBy(() -> view.get(JAVA_LONG, 0)).isInstanceOf(IllegalStateException.class);
    }

    @ForEachOrigin
    void anOwnersViewOutlivesItsMemportAndThenLeavesNothing(Origin origin, Rig rig) {
        Peer peer = rig.peer();
        try (Arena arena = Arena.ofShared()) {
            Region region = rig.allocate(origin, 1);
            Handle handle = region.export();
            MemorySegment view = region.segment(arena);
            region.close();
            rig.closeMemport();
            peer.run(site -> site.memport().collect());
            peer.importRegion(handle).run(there -> Stamp.write(there, 2).close());
            peer.run(Site::closeMemport);
            assertThat(Stamp.readSegment(view)).isEqualTo(2);
        }
        assertThat(rig.files()).isEmpty();
    }

    @Test
    void anArenaThatCannotBeUsedTakesNoReference(Rig rig) {
        Region region = rig.allocate(PLAIN, 1);
        Arena closed;
        try (Arena arena = Arena.ofConfined()) {
            assertThatThrownBy(Task.start(() -> region.segment(arena))::join).isInstanceOf(WrongThreadException.class);
            closed = arena;
        }
        assertThatThrownBy(() -> region.segment(closed)).isInstanceOf(IllegalStateException.class);
        region.close();
        assertThat(rig.memport().stats().allocatedBytes()).isZero();
    }

    @Test
    void aCloseDuringANativeCallTakesEffectWhenTheCallEnds(Rig rig) throws IOException {
        Region region = rig.allocate(PLAIN, 1);
        Handle handle = region.export();
        ByteBuffer buffer = region.segment().asByteBuffer();
        Pipe pipe = Pipe.open();
        try (Pipe.SourceChannel source = pipe.source();
                Pipe.SinkChannel sink = pipe.sink()) {
            Task reading = Task.start(() -> assertThat(source.read(buffer)).isEqualTo(1))
                    .awaitAsleep();
            region.close();
            rig.memport().collect();
            assertThat(region.isOpen()).isFalse();
            assertThat(rig.memport().isLive(handle)).isTrue();
            sink.write(ByteBuffer.allocate(1));
            reading.join();
        }
        Await.until("the memory is freed", () -> rig.memport().stats().allocatedBytes() == 0);
    }

    @Test
    void readersOfASegmentRacingItsCloseGetAnExceptionAndNoCrash(Rig rig) {
        for (int round = 0; round < 10; round++) {
            Region region = rig.allocate(PLAIN, 1);
            AtomicInteger reads = new AtomicInteger();
            List<Task> readers = Task.startMixed(2, _ -> {
                while (true) {
                    assertThat(Stamp.readSegment(region.segment())).isEqualTo(1);
                    reads.incrementAndGet();
                }
            });
            Await.until("the threads read", () -> reads.get() > 2);
            region.close();
            readers.forEach(reader -> assertThatThrownBy(reader::join).isInstanceOf(IllegalStateException.class));
        }
    }
}
