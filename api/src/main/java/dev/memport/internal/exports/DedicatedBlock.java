package dev.memport.internal.exports;

/** The only block of a slab that was allocated, adopted or opened for one region. */
final class DedicatedBlock extends Block {
    DedicatedBlock(OwnedSlab slab, long offset, long size, long freshRef) {
        super(slab, offset, size, freshRef);
    }

    @Override
    public void released(boolean freed) {
        Exporter exporter = slab.exporter;
        if (freed) {
            returned(true);
        } else {
            // Mappings are scarce, and a catalog may hold this one for good.
            if (slab.device.outlivesExporter) {
                slab.closeMemory();
            }
            exporter.putInLimbo(this);
        }
        exporter.collectSome();
    }

    @Override
    protected void returned(boolean freed) {
        if (freed) {
            slab.exporter.recycle(this);
            slab.retire();
        } else {
            slab.abandon();
        }
    }
}
