package dev.memport.internal.exports;

/** Adds up the figures of {@link dev.memport.Stats} that exporters and pools know. */
public final class Usage {
    public long allocatedBytes;
    public long limboRegions;
    public long limboBytes;

    /** Counts a block that its owner has closed. */
    public void countIfHeld(Block block) {
        if (!block.isFree()) {
            limboRegions++;
            limboBytes += block.slab.ledger.records.sizeOf(block.ref());
        }
    }
}
