package dev.memport.tck.claims;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Site.NEVER;
import static dev.memport.tck.rig.Site.SLAB;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.ForEachOrigin;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import dev.memport.tck.support.Await;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Many threads at once, half of them virtual. */
public interface ThreadClaims {
    @Test
    default void manyThreadsAllocateExportImportAndClose(Rig rig) {
        Site neighbour = rig.neighbour();
        Task.startMixed(8, thread -> {
                    for (long round = 0; round < 200; round++) {
                        long stamp = thread * 1000L + round;
                        Handle transfer;
                        try (Region region = round % 50 == 0
                                ? rig.device().allocate(512)
                                : rig.pool().allocate(512, NEVER)) {
                            transfer = Stamp.write(region, stamp).transfer();
                        }
                        assertThat((round % 3 == 0 ? rig : neighbour).readStamp(transfer))
                                .isEqualTo(stamp);
                    }
                })
                .forEach(Task::join);
        assertThat(rig.memport().stats().openRegions()).isZero();
    }

    @ForEachOrigin
    default void manyThreadsImportOneHandleFromAnotherProcess(Origin origin, Rig rig) {
        Handle handle =
                rig.peer().get(site -> site.allocate(origin, 1).slice(0, 512).export());
        var _ = rig.device();
        CyclicBarrier start = new CyclicBarrier(8);
        Task.startMixed(8, _ -> {
                    start.await();
                    for (int round = 0; round < 100; round++) {
                        assertThat(rig.readStamp(handle)).isEqualTo(1);
                    }
                })
                .forEach(Task::join);
        assertThat(rig.memport().stats().openRegions()).isZero();
        assertThat(rig.memport().stats().importedSlabs()).isLessThanOrEqualTo(1);
    }

    @Test
    default void manyThreadsShareOneSenderAndOneReceiver(Rig rig) {
        Sender sender = rig.own(rig.channel().capacity(4).openSender());
        Receiver receiver = rig.receiver();
        List<Long> tags = Collections.synchronizedList(new ArrayList<>());
        List<Task> senders = Task.startMixed(4, i -> Messages.sendRange(rig, sender, i * 250L, i * 250L + 249));
        Task.startMixed(4, _ -> tags.addAll(Messages.receiveMany(receiver, 250)))
                .forEach(Task::join);
        senders.forEach(Task::join);
        assertThat(tags.stream().sorted())
                .isEqualTo(LongStream.range(0, 1000).boxed().toList());
    }

    @ForEachOrigin
    default void racingClosesDropOneReference(Origin origin, Rig rig) {
        Region region = rig.allocate(origin, 1);
        List<Region> references = Stream.generate(region::retain).limit(2000).toList();
        CyclicBarrier start = new CyclicBarrier(4);
        Task.startMixed(4, _ -> {
                    start.await();
                    references.forEach(Region::close);
                })
                .forEach(Task::join);
        assertThat(rig.memport().stats().openRegions()).isEqualTo(1);
        rig.overwriteFreeMemory();
        assertThat(Stamp.read(region)).isEqualTo(1);
    }

    @ForEachOrigin
    default void aReaderRacingACloseSeesItsOwnBytesOrAnException(Origin origin, Rig rig) throws InterruptedException {
        for (long round = 0; round < 10; round++) {
            Region region =
                    origin == PLAIN ? rig.device().allocate(SLAB) : rig.pool().allocate(SLAB, Await.PATIENCE);
            List<Task> readers = startReaders(Stamp.write(region, round), round);
            region.close();
            try (Region next = rig.pool().allocate(SLAB, Await.PATIENCE)) {
                next.write(SLAB - 8, MemorySegment.ofArray(new long[] {-1}));
            }
            assertAllEndOnClose(readers);
        }
    }

    @Test
    default void aReaderRacingItsMemportsCloseSeesItsOwnBytesOrAnException(Rig rig) {
        Handle handle = rig.peer()
                .get(site ->
                        Stamp.write(site.own(site.device().allocate(SLAB)), 1).export());
        List<Task> readers = new ArrayList<>(startReaders(rig.importRegion(handle), 1));
        readers.addAll(startReaders(Stamp.write(rig.pool().allocate(SLAB), 2), 2));
        Memport memport = rig.memport();
        readers.addAll(Task.startMixed(2, _ -> {
            while (true) {
                memport.importRegion(handle).close();
                memport.device().allocate(8).close();
                letOthersRun();
            }
        }));
        rig.closeMemport();
        assertAllEndOnClose(readers);
        assertThat(rig.takeWarnings()).isNotEmpty();
    }

    @Test
    default void anImportRacingReuseInAnotherProcessSeesItsOwnBytesOrAnException(Rig rig) {
        Region board = rig.own(rig.device().allocate(Noticeboard.SIZE));
        Handle boardHandle = board.export();
        AtomicBoolean done = new AtomicBoolean();
        Task poster = Task.start(() -> {
            for (long round = 0; !done.get(); round++) {
                Noticeboard.postBriefly(rig.pool(), board, round);
            }
        });
        try {
            rig.peer().run(site -> Noticeboard.importWhatIsPosted(site, site.importRegion(boardHandle)));
        } finally {
            done.set(true);
        }
        poster.join();
    }

    /** Starts threads that read until they are refused, and returns once all have begun. */
    private static List<Task> startReaders(Region region, long stamp) {
        byte[] expected = Stamp.pattern(region.size(), stamp);
        AtomicInteger reading = new AtomicInteger();
        List<Task> readers = Task.startMixed(2, _ -> {
            byte[] seen = new byte[expected.length];
            reading.incrementAndGet();
            while (true) {
                region.copyTo(seen);
                assertThat(Arrays.mismatch(seen, expected))
                        .as("first foreign byte")
                        .isEqualTo(-1);
                letOthersRun();
            }
        });
        Await.until("the threads read", () -> reading.get() == readers.size());
        return readers;
    }

    // A yield may put a busy virtual thread straight back on its carrier.
    private static void letOthersRun() {
        LockSupport.parkNanos(1000);
    }

    private static void assertAllEndOnClose(List<Task> tasks) {
        tasks.forEach(task -> assertThatThrownBy(task::join).isInstanceOf(IllegalStateException.class));
    }
}
