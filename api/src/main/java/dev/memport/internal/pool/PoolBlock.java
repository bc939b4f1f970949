package dev.memport.internal.pool;

import dev.memport.internal.exports.Block;

/** A range of a pool. Between lives it waits in the cache of the thread that last allocated it. */
final class PoolBlock extends Block {
    final FreeSpace.Range range;
    private final PoolImpl pool;
    private final BlockCache home;

    PoolBlock(PoolImpl pool, BlockCache home, FreeSpace.Range range, long freshRef) {
        super(range.slab().owned, range.offset(), range.size(), freshRef);
        this.pool = pool;
        this.home = home;
        this.range = range;
    }

    @Override
    public void released(boolean freed) {
        if (!home.put(this)) {
            pool.settle(this);
        }
    }

    @Override
    protected void returned(boolean freed) {
        pool.takeBack(this, freed);
    }
}
