package dev.memport.internal.region;

import dev.memport.MemportException;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.Seats;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Log;
import dev.memport.spi.Memory;
import dev.memport.spi.Slab;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;

/** A slab as this process sees it, as its owner or as an importer. */
public abstract non-sealed class Mapping implements Slab {
    public final Ledger ledger;
    /** Who this process is in {@link #ledger}. */
    public final long holder;

    public final long slab;
    public final SlabInfo info;
    public final DriverDevice device;
    public final Memory memory;
    public final long base;
    public final boolean readOnly;

    private final List<SlabPin> pins = new ArrayList<>(0);
    private boolean retirementAnnounced;

    protected Mapping(
            Ledger ledger,
            long holder,
            long slab,
            SlabInfo info,
            DriverDevice device,
            Memory memory,
            boolean readOnly) {
        this.ledger = ledger;
        this.holder = holder;
        this.slab = slab;
        this.info = info;
        this.device = device;
        this.memory = memory;
        this.base = memory.address();
        this.readOnly = readOnly || memory.isReadOnly();
    }

    public static Mapping behind(Region region) {
        Hold hold = RegionImpl.of(region).pin();
        if (hold == null) {
            throw new IllegalArgumentException(region + " is empty, and so has no slab");
        }
        hold.unpin();
        return hold.mapping;
    }

    public final boolean isImported() {
        return holder != Seats.OWNER;
    }

    /** Throws if this is device memory that has died with its exporter. */
    public final void requireExporter() {
        if (!device.outlivesExporter && isImported() && !ledger.seats.isOwnerAlive()) {
            throw exporterGone(ledger, info);
        }
    }

    /** Returns what to throw for a driver's failure on this memory. */
    final MemportException explain(MemportException failure) {
        if (device.outlivesExporter
                || !isImported()
                || failure instanceof PeerGoneException
                || !ledger.owner.isEnding()) {
            return failure;
        }
        PeerGoneException gone = exporterGone(ledger, info);
        gone.addSuppressed(failure);
        return gone;
    }

    public static PeerGoneException exporterGone(Ledger ledger, SlabInfo info) {
        return new PeerGoneException("Process " + ledger.seats.pid(Seats.OWNER) + ", which exported this "
                + info.provider() + " memory, has ended, and the memory is gone with it. Get a new handle.");
    }

    /** Waits for an exporter's pending work. */
    protected void await(byte[] token) {
        memory.await(token);
    }

    protected void awaitOn(byte[] token, long stream) {
        memory.awaitOn(token, stream);
    }

    /** Called with no lock held, after each {@link Pin#close()}. */
    protected abstract void unpinned();

    public final synchronized boolean hasPins() {
        return !pins.isEmpty();
    }

    /** Tells each pin's holder, once, that no region will use this slab again. */
    public final void announceRetirement() {
        List<SlabPin> toTell;
        synchronized (this) {
            toTell = retirementAnnounced ? List.of() : List.copyOf(pins);
            retirementAnnounced = true;
        }
        for (SlabPin pin : toTell) {
            runCallback(pin.onRetire, "A slab's onRetire");
        }
    }

    /** Closes a driver's memory, and tells whether that worked. If not, it must count as still in use. */
    public static boolean tryClose(Memory memory, DriverDevice device) {
        try {
            memory.close();
            return true;
        } catch (Throwable e) {
            Log.warn(
                    "Could not give memory back to " + device + ". It stays allocated until this process ends, and if"
                            + " it was adopted, its onReleased will not run",
                    e);
            return false;
        }
    }

    /** Runs a user's code so that its failure cannot stop a release halfway. */
    public static void runCallback(Runnable callback, String what) {
        try {
            callback.run();
        } catch (Throwable e) {
            Log.warn(what + " failed", e);
        }
    }

    @Override
    public final Pin pin(Runnable onRetire) {
        SlabPin pin = new SlabPin(onRetire);
        boolean late;
        synchronized (this) {
            pins.add(pin);
            late = retirementAnnounced;
        }
        if (late) {
            runCallback(onRetire, "A slab's onRetire");
        }
        return pin;
    }

    @Override
    public final UUID id() {
        return new UUID(ledger.id, slab);
    }

    @Override
    public final DriverDevice device() {
        return device;
    }

    @Override
    public final long size() {
        return info.size();
    }

    @Override
    public final byte[] raw() {
        return info.raw().clone();
    }

    @Override
    public final long offsetOf(Region region) {
        RegionImpl inside = RegionImpl.of(region);
        if (inside.hold == null || !inside.hold.mapping.id().equals(id())) {
            throw new IllegalArgumentException(region + " does not lie in slab " + id() + "; use Slab.of(region)");
        }
        return inside.offset;
    }

    /** The one implementation of {@link Pin}. */
    public final class SlabPin implements Pin {
        private final Runnable onRetire;

        private SlabPin(Runnable onRetire) {
            this.onRetire = Objects.requireNonNull(onRetire);
        }

        @Override
        public void close() {
            boolean removed;
            synchronized (Mapping.this) {
                removed = pins.remove(this);
            }
            if (removed) {
                unpinned();
            }
        }
    }
}
