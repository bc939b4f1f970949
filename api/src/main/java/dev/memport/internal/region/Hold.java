package dev.memport.internal.region;

import dev.memport.MemportException;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Holders;
import dev.memport.internal.os.Log;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * One cell in a ledger, and a count of what in this process stands on it: regions, segments and calls in progress. While
 * the count is above zero, the mapping and its ledger stay mapped.
 */
public final class Hold {
    /** Whoever lent the mapping, to be told when the cell is cleared. */
    public interface Keeper {
        /** With {@code freed}, that was the block's last reference in any process. */
        void released(boolean freed);
    }

    private static final VarHandle COUNT = Fields.of(MethodHandles.lookup(), "count", int.class);

    public final Mapping mapping;
    public final long block;

    private final Keeper keeper;
    private final int cell;
    /** A reference that came by transfer or channel stays good when a catalog withdraws the memory. */
    final boolean wasHandedOver;

    @SuppressWarnings("UnusedVariable") // Used through COUNT.
    private int count = 1;

    private volatile byte @Nullable [] incomingWork;
    private volatile byte @Nullable [] outgoingWork;

    public Hold(Mapping mapping, Keeper keeper, long block, long cell, boolean wasHandedOver) {
        this.mapping = mapping;
        this.keeper = keeper;
        this.block = block;
        this.cell = (int) cell;
        this.wasHandedOver = wasHandedOver;
    }

    /** Notes the token of work that the exporter had not finished. */
    public void expect(byte[] token) {
        if (token.length != 0) {
            incomingWork = token;
        }
    }

    /** Adds another holder's reference to the block, and returns its cell. */
    public long share(long value) {
        long added = mapping.ledger.holders.add(block, value);
        if (added == 0) {
            mapping.requireExporter();
            throw mapping.ledger.damaged("a block that this process holds was freed");
        }
        return added;
    }

    /** Makes the data complete for a peer, or returns a token of the work that will. */
    public byte[] prepareForPeer() {
        if (mapping.device.hostReadable && mapping.device.outlivesExporter) {
            return HandleData.NO_BYTES;
        }
        mapping.requireExporter();
        byte[] token = outgoingWork;
        if (token != null) {
            return token;
        }
        try {
            awaitWork();
            mapping.device.driver.synchronize();
        } catch (MemportException e) {
            throw mapping.explain(e);
        }
        return HandleData.NO_BYTES;
    }

    boolean tryPin() {
        for (int seen = (int) COUNT.getVolatile(this); seen > 0; seen = (int) COUNT.getVolatile(this)) {
            if (COUNT.compareAndSet(this, seen, seen + 1)) {
                return true;
            }
        }
        return false;
    }

    public void unpin() {
        if ((int) COUNT.getAndAdd(this, -1) == 1) {
            release();
        }
    }

    void orderAfter(long stream) {
        // An importer's event would end with its mapping, which a third process cannot know of.
        byte[] token = mapping.isImported() ? null : mapping.memory.record(stream);
        // One that fits no handle or message is as good as none: the device is waited for instead.
        outgoingWork = token == null || token.length > HandleData.MAX_TOKEN_BYTES ? null : token;
    }

    /** The caller is about to queue work that an earlier {@link #orderAfter} does not cover. */
    void forgetOrder() {
        if (outgoingWork != null) {
            outgoingWork = null;
        }
    }

    void awaitIncomingWork() {
        byte[] token = incomingWork;
        if (token != null) {
            try {
                mapping.await(token);
            } catch (MemportException e) {
                throw mapping.explain(e);
            }
            incomingWork = null;
        }
    }

    void awaitIncomingWorkOn(long stream) {
        byte[] token = incomingWork;
        if (token != null) {
            try {
                mapping.awaitOn(token, stream);
            } catch (MemportException e) {
                throw mapping.explain(e);
            }
        }
    }

    void awaitWork() {
        awaitIncomingWork();
        if (outgoingWork != null) {
            mapping.device.driver.synchronize();
        }
    }

    private void release() {
        if (mapping.device.outlivesExporter || finishDeviceWork(true)) {
            clearCell();
        } else {
            mapping.device.regions.releaseLater(this);
        }
    }

    /** Goes on with a release that could not wait for the device, and tells whether it is done. */
    boolean retryRelease() {
        boolean finished = finishDeviceWork(false);
        if (finished) {
            clearCell();
        }
        return finished;
    }

    private void clearCell() {
        Holders holders = mapping.ledger.holders;
        boolean freed = false;
        try {
            holders.clear(cell, Cell.heldBy(mapping.holder, 0));
            freed = holders.reclaim(block);
        } finally {
            keeper.released(freed);
            mapping.device.regions.afterRelease();
        }
    }

    // Once the cell is clear the bytes may be reused, so no work of this process may still touch them.
    private boolean finishDeviceWork(boolean warn) {
        try {
            if (mapping.isImported() && mapping.ledger.seats.isOwnerAlive()) {
                awaitIncomingWork();
                mapping.device.driver.synchronize();
            }
            return true;
        } catch (RuntimeException e) {
            if (warn) {
                Log.warn(
                        "Could not wait for " + mapping.device + " while closing a region. Its reference stays until"
                                + " a wait succeeds",
                        e);
            }
            return false;
        }
    }
}
