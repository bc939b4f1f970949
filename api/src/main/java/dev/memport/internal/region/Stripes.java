package dev.memport.internal.region;

/** Spreads threads over several locks, so that those on different cores seldom share one. */
public final class Stripes {
    public static final int COUNT =
            Math.min(Integer.highestOneBit(Runtime.getRuntime().availableProcessors()) * 8, 128);

    private Stripes() {}

    public static int current() {
        return (int) Thread.currentThread().threadId() & (COUNT - 1);
    }
}
