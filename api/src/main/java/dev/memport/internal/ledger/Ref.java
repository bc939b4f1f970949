package dev.memport.internal.ledger;

/** Names one life of a block or slab in one word: its line number (24 bits) above its generation (36 bits). */
public final class Ref {
    static final long MAX_GENERATION = (1L << 36) - 1;

    private Ref() {}

    static long of(long offset, long generation) {
        return (offset / Layout.LINE) << 36 | generation;
    }

    static long offset(long ref) {
        return (ref >>> 36) * Layout.LINE;
    }

    static long generation(long ref) {
        return ref & MAX_GENERATION;
    }

    /** Returns the ref of the same record's next life, or 0 once its generations have run out. */
    public static long next(long ref) {
        return generation(ref) + 1 < MAX_GENERATION ? ref + 1 : 0;
    }
}
