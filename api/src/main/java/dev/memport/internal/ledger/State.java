package dev.memport.internal.ledger;

/**
 * The first word of a line.
 *
 * <pre>
 * 63-62 kind   61-60 phase   59 withdrawn   58-36 epoch   35-0 generation
 * </pre>
 *
 * Only the owner turns FREE to LIVE. Anyone may try LIVE, RETIRING, FREE; the last step adds one to the generation. The
 * epoch counts those tries, so that a reclaimer that was paused cannot finish another's.
 */
final class State {
    static final long BLOCK = 1L << 62;
    static final long SLAB = 2L << 62;
    static final long MORE_CELLS = 3L << 62;

    static final long FREE = 0;
    static final long LIVE = 1L << 60;
    static final long RETIRING = 2L << 60;
    static final long WITHDRAWN = 1L << 59;

    private static final long KIND = 3L << 62;
    private static final long PHASE = 3L << 60;
    private static final long EPOCH_STEP = 1L << 36;
    private static final long EPOCH = WITHDRAWN - EPOCH_STEP;

    private State() {}

    static long kind(long state) {
        return state & KIND;
    }

    static long phase(long state) {
        return state & PHASE;
    }

    static long generation(long state) {
        return state & Ref.MAX_GENERATION;
    }

    /** Tells whether the life that {@code ref} names has begun and not ended. */
    static boolean isLifeOf(long state, long ref) {
        return generation(state) == Ref.generation(ref) && phase(state) != FREE;
    }

    static long live(long state) {
        return (state & ~PHASE) | LIVE;
    }

    static long retiring(long state) {
        return (state & ~(PHASE | EPOCH)) | RETIRING | ((state + EPOCH_STEP) & EPOCH);
    }

    static long freed(long state) {
        return kind(state) | generation(state + 1);
    }
}
