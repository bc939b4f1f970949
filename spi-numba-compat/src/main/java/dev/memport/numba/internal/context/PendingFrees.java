package dev.memport.numba.internal.context;

import dev.memport.UnavailableException;
import dev.memport.numba.MemoryManager;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;

/** Numba's queue of frees. Each one makes the driver wait for the device, so they go in batches. */
public final class PendingFrees {
    /** The queue is emptied when it exceeds either. */
    public record Limits(long count, long bytes) {
        /** Reads Numba's own variables. */
        public static Limits of(Map<String, String> environment, long deviceBytes) {
            return new Limits((long) number(environment, "NUMBA_CUDA_MAX_PENDING_DEALLOCS_COUNT", "10"), (long)
                    (deviceBytes * number(environment, "NUMBA_CUDA_MAX_PENDING_DEALLOCS_RATIO", "0.2")));
        }

        private static double number(Map<String, String> environment, String name, String usual) {
            String text = environment.getOrDefault(name, "").strip();
            double value;
            try {
                value = new BigDecimal(text.isEmpty() ? usual : text).doubleValue();
            } catch (NumberFormatException e) {
                value = -1;
            }
            if (value < 0) {
                throw new UnavailableException(
                        name + " is '" + text + "'; unset it, or give a number that is not negative, such as " + usual);
            }
            return value;
        }
    }

    private final Context context;
    private final Limits limits;
    private final List<Runnable> frees = new ArrayList<>();
    private long bytes;
    private int deferrals;

    public PendingFrees(Context context, Limits limits) {
        this.context = context;
        this.limits = limits;
    }

    public Limits limits() {
        return limits;
    }

    /** Queues a driver call that gives back {@code size} bytes. */
    public void add(Runnable free, long size) {
        synchronized (context) {
            frees.add(free);
            bytes += size;
            if (frees.size() > limits.count() || bytes > limits.bytes()) {
                flush();
            }
        }
    }

    /** Empties the queue, unless cleanup is deferred. */
    public void flush() {
        synchronized (context) {
            if (deferrals == 0 && !frees.isEmpty()) {
                Runnable[] batch = frees.toArray(Runnable[]::new);
                frees.clear();
                bytes = 0;
                context.gpu.release("free memory", batch);
            }
        }
    }

    public boolean isDeferred() {
        synchronized (context) {
            return deferrals > 0;
        }
    }

    public MemoryManager.Deferral defer() {
        count(1);
        AtomicBoolean ended = new AtomicBoolean();
        return () -> count(ended.getAndSet(true) ? 0 : -1);
    }

    private void count(int change) {
        synchronized (context) {
            deferrals += change;
        }
    }
}
