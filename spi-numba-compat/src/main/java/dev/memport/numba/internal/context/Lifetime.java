package dev.memport.numba.internal.context;

import java.lang.foreign.Arena;
import java.lang.ref.Cleaner;
import org.jspecify.annotations.Nullable;

/** What the pointers to one allocation share: their count, an owner and a finalizer. The context's monitor guards it. */
public final class Lifetime {
    private static final Cleaner CLEANER = Cleaner.create();

    final @Nullable Object maker;

    private final Context context;
    private final @Nullable Object owner;
    private final @Nullable Runnable finalizer;
    private int references;
    private @Nullable Exposure exposure;
    private volatile boolean alive = true;

    /** A segment cannot keep its pointer reachable, so this does. */
    private record Exposure(Arena arena, Object pointer) {}

    /** Starts a life that lasts until its references have gone, or {@code maker} or the context is reset. */
    public Lifetime(Context context, @Nullable Object maker, @Nullable Object owner, @Nullable Runnable finalizer) {
        this.context = context;
        this.maker = maker;
        this.owner = owner;
        this.finalizer = finalizer;
    }

    public static IllegalStateException ended(Object pointer) {
        return new IllegalStateException(
                "The pointer to " + pointer + " was closed, or its context was reset; allocate again");
    }

    public Context context() {
        return context;
    }

    public @Nullable Object owner() {
        return owner;
    }

    public boolean isAlive() {
        return alive;
    }

    /** Counts a pointer until the result is cleaned or the pointer is collected. */
    public Cleaner.Cleanable reference(Object pointer) {
        synchronized (context) {
            if (!alive) {
                throw ended(pointer);
            }
            context.remember(this);
            references++;
            return CLEANER.register(pointer, this::drop);
        }
    }

    /** Returns an arena that closes before the finalizer runs. From then on {@code pointer} is never collected. */
    @SuppressWarnings("MustBeClosedChecker") // end() closes it.
    public Arena arena(Object pointer) {
        synchronized (context) {
            if (!alive) {
                throw ended(pointer);
            }
            if (exposure == null) {
                exposure = new Exposure(Arena.ofShared(), pointer);
            }
            return exposure.arena();
        }
    }

    /** Runs the finalizer now, unless it has run. */
    public void end() {
        synchronized (context) {
            if (!alive) {
                return;
            }
            if (exposure != null) {
                exposure.arena().close();
                exposure = null;
            }
            alive = false;
            context.forget(this);
            if (finalizer != null) {
                context.gpu.release("give memory back to its manager", finalizer);
            }
        }
    }

    private void drop() {
        synchronized (context) {
            if (--references == 0) {
                end();
            }
        }
    }
}
