package dev.memport.internal.region;

import dev.memport.internal.os.Log;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/** The references that one {@link dev.memport.Memport} has given out, so that it can close and report the rest. */
public final class OpenRegions {
    private static final int MOST_REPORTED = 20;

    public final long transferMillis;

    private final Stripe[] stripes = new Stripe[Stripes.COUNT];
    private final @Nullable Map<RegionImpl, Throwable> origins;
    private final Queue<Arena> busyArenas = new ConcurrentLinkedQueue<>();
    private final Queue<Hold> unfinished = new ConcurrentLinkedQueue<>();
    private volatile boolean closed;
    private volatile @Nullable Runnable onLateRelease;

    public OpenRegions(long transferMillis, boolean traceLeaks) {
        this.transferMillis = transferMillis;
        origins = traceLeaks ? new ConcurrentHashMap<>() : null;
        for (int i = 0; i < stripes.length; i++) {
            stripes[i] = new Stripe();
        }
    }

    public boolean isClosed() {
        return closed;
    }

    public void requireOpen() {
        if (closed) {
            throw closedFailure();
        }
    }

    public static IllegalStateException closedFailure() {
        return new IllegalStateException(
                "The Memport is closed. Keep it open for as long as anything from it is used.");
    }

    public long count() {
        return snapshot().size();
    }

    /** Refuses new regions from now on. */
    public void refuseMore() {
        closed = true;
    }

    /** Closes and reports what is still open. Each release after that runs {@code onLateRelease}. */
    public void closeAll(Runnable onLateRelease) {
        List<RegionImpl> leaked = snapshot();
        if (!leaked.isEmpty()) {
            Log.warn(report(leaked));
        }
        for (RegionImpl region : leaked) {
            Mapping.runCallback(region::close, "Closing a region");
        }
        this.onLateRelease = onLateRelease;
    }

    /** Goes on with the closes that found a native call using their segment, or could not wait for their device. */
    public void finishCloses() {
        for (int left = unfinished.size(); left > 0; left--) {
            Hold hold = unfinished.poll();
            if (hold != null && !hold.retryRelease()) {
                unfinished.add(hold);
            }
        }
        for (int left = busyArenas.size(); left > 0; left--) {
            Arena arena = busyArenas.poll();
            if (arena != null) {
                closeArena(arena);
            }
        }
    }

    void releaseLater(Hold hold) {
        unfinished.add(hold);
    }

    void closeArena(Arena arena) {
        try {
            arena.close();
        } catch (IllegalStateException inNativeCall) {
            if (!arena.scope().isAlive()) {
                throw inNativeCall;
            }
            busyArenas.add(arena);
        }
    }

    public void afterRelease() {
        Runnable action = onLateRelease;
        if (action != null) {
            action.run();
        }
    }

    /** Returns false if the Memport has closed. */
    boolean add(RegionImpl region) {
        int index = Stripes.current();
        Stripe stripe = stripes[index];
        region.stripe = (byte) index;
        stripe.lock();
        try {
            if (closed) {
                return false;
            }
            region.next = stripe.first;
            if (stripe.first != null) {
                stripe.first.previous = region;
            }
            stripe.first = region;
            if (origins != null) {
                origins.put(region, new Throwable());
            }
        } finally {
            stripe.unlock();
        }
        return true;
    }

    void remove(RegionImpl region) {
        Stripe stripe = stripes[region.stripe];
        stripe.lock();
        try {
            RegionImpl previous = region.previous;
            RegionImpl next = region.next;
            if (previous == null) {
                stripe.first = next;
            } else {
                previous.next = next;
                region.previous = null;
            }
            if (next != null) {
                next.previous = previous;
                region.next = null;
            }
        } finally {
            stripe.unlock();
        }
        if (origins != null) {
            origins.remove(region);
        }
    }

    private List<RegionImpl> snapshot() {
        List<RegionImpl> regions = new ArrayList<>();
        for (Stripe stripe : stripes) {
            stripe.lock();
            try {
                for (RegionImpl region = stripe.first; region != null; region = region.next) {
                    regions.add(region);
                }
            } finally {
                stripe.unlock();
            }
        }
        return regions;
    }

    private String report(List<RegionImpl> leaked) {
        StringBuilder text = new StringBuilder("Memport closed with " + leaked.size() + " region(s) still open.")
                .append(origins == null ? " Set -Dmemport.traceLeaks=true to see where each was opened." : "");
        for (RegionImpl region : leaked.subList(0, Math.min(leaked.size(), MOST_REPORTED))) {
            text.append("\n  ").append(region);
            Throwable origin = origins == null ? null : origins.get(region);
            for (StackTraceElement frame : origin == null ? new StackTraceElement[0] : origin.getStackTrace()) {
                if (!frame.getClassName().startsWith("dev.memport.internal.")) {
                    text.append("\n      at ").append(frame);
                }
            }
        }
        return text.toString();
    }

    @SuppressWarnings("UnusedVariable") // The padding keeps two stripes off one cache line.
    private static final class Stripe extends BriefLock {
        @Nullable
        RegionImpl first;

        long pad0, pad1, pad2, pad3, pad4, pad5, pad6, pad7, pad8, pad9, pad10, pad11, pad12, pad13;
    }
}
