package dev.memport.tck.claims;

import static dev.memport.tck.rig.Site.SIZE;

import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import java.nio.ByteBuffer;
import java.time.Duration;

/** A region in which one process posts handles that are about to go stale, as fast as another can import them. */
final class Noticeboard {
    static final int SIZE = 1024;

    private static final Duration RACE = Duration.ofMillis(600);

    private Noticeboard() {}

    /** Posts a region whose stamp is its size, and closes it for the next round to reuse. */
    static void postBriefly(Pool pool, Region board, long round) {
        try (Region region = pool.allocate(8 + round % 56)) {
            byte[] handle = Stamp.write(region, region.size()).export().toBytes();
            board.copyFrom(
                    ByteBuffer.allocate(SIZE).putInt(handle.length).put(handle).array());
            Messages.dawdle(round);
        }
    }

    /** Races for a while, and then until it has both won and lost. */
    static void importWhatIsPosted(Site site, Region board) {
        boolean won = false;
        boolean lost = false;
        for (long start = System.nanoTime(); System.nanoTime() - start < RACE.toNanos() || !won || !lost; ) {
            ByteBuffer posted = ByteBuffer.wrap(Stamp.bytes(board));
            byte[] bytes = new byte[Math.clamp(posted.getInt(), 0, posted.remaining())];
            posted.get(bytes);
            try {
                Handle handle = Handle.fromBytes(bytes);
                for (int again = 0; again < 4; again++) {
                    check(site, handle);
                    won = true;
                }
            } catch (StaleHandleException closed) {
                lost = true;
            } catch (InvalidHandleException halfPosted) {
                // The checksum found it out.
            }
        }
    }

    private static void check(Site site, Handle handle) {
        try (Region region = site.memport().importRegion(handle)) {
            Messages.dawdle(System.nanoTime());
            if (Stamp.read(region) != region.size()) {
                throw new AssertionError("A handle showed the bytes of a later region");
            }
        }
    }
}
