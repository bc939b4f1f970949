package dev.memport.internal.region;

import dev.memport.AccessDeniedException;
import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.internal.handle.Types;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Clock;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A range of a {@link Hold}'s memory: a reference, which has a count in the hold, or a view of one. Every call that
 * touches memory or a ledger pins the hold first, so a racing close cannot unmap under it.
 */
public final class RegionImpl implements Region {
    private static final VarHandle CLOSED = Fields.of(MethodHandles.lookup(), "closed", boolean.class);

    public final DriverDevice device;
    /** Where it starts in its slab. */
    public final long offset;
    /** Null for plain bytes. */
    public final @Nullable TensorType declaredType;
    /** Null if it was made empty. */
    final @Nullable Hold hold;

    private final @Nullable RegionImpl viewed;
    private final long size;
    private final long tag;
    private final boolean readOnly;
    private volatile boolean closed;
    private volatile @Nullable SharedSegment shared;

    // OpenRegions keeps its list in these.
    @Nullable
    RegionImpl previous;

    @Nullable
    RegionImpl next;

    byte stripe;

    private RegionImpl(
            DriverDevice device,
            @Nullable Hold hold,
            @Nullable RegionImpl viewed,
            long offset,
            long size,
            @Nullable TensorType type,
            boolean readOnly,
            long tag) {
        this.device = device;
        this.hold = hold;
        this.viewed = viewed;
        this.offset = offset;
        this.size = size;
        this.declaredType = type;
        this.readOnly = readOnly;
        this.tag = tag;
    }

    /** Returns a reference that takes over one count of {@code hold}, even if this throws. */
    public static RegionImpl open(
            Hold hold, long offset, long size, @Nullable TensorType type, boolean readOnly, long tag) {
        Mapping mapping = hold.mapping;
        RegionImpl region =
                new RegionImpl(mapping.device, hold, null, offset, size, type, readOnly || mapping.readOnly, tag);
        if (!mapping.device.regions.add(region)) {
            hold.unpin();
            throw OpenRegions.closedFailure();
        }
        return region;
    }

    /** Returns a region with no bytes, which needs no memory and no ledger. */
    public static RegionImpl empty(DriverDevice device, @Nullable TensorType type, boolean readOnly, long tag) {
        device.regions.requireOpen();
        return new RegionImpl(device, null, null, 0, 0, type, readOnly, tag);
    }

    public static RegionImpl of(Region region) {
        return (RegionImpl) Objects.requireNonNull(region, "region");
    }

    /** Returns the hold, which the caller unpins, or null if the region was made empty. Throws if it is closed. */
    public @Nullable Hold pin() {
        if (!isOpen() || (hold != null && !hold.tryPin())) {
            throw closedFailure();
        }
        return hold;
    }

    @Override
    public long size() {
        return size;
    }

    @Override
    public TensorType type() {
        return declaredType == null ? TensorType.bytes(size) : declaredType;
    }

    @Override
    public DriverDevice device() {
        return device;
    }

    @Override
    public long tag() {
        return tag;
    }

    @Override
    public boolean isReadOnly() {
        return readOnly;
    }

    @Override
    public boolean isOpen() {
        for (RegionImpl region = this; region != null; region = region.viewed) {
            if (region.closed) {
                return false;
            }
        }
        return hold != null || !device.regions.isClosed();
    }

    @Override
    public boolean isSameMemory(Region other) {
        RegionImpl that = of(other);
        requireOpen();
        that.requireOpen();
        return size == that.size && (size == 0 || (offset == that.offset && sharesAllocationWith(that)));
    }

    @Override
    public MemorySegment segment() {
        requireOpen();
        RegionImpl reference = this;
        while (reference.viewed != null) {
            reference = reference.viewed;
        }
        MemorySegment part = reference.sharedSegment().asSlice(offset - reference.offset, size);
        return readOnly ? part.asReadOnly() : part;
    }

    @Override
    public MemorySegment segment(Arena arena) {
        if (!device.hostReadable) {
            throw new UnavailableException(
                    "The host cannot read " + this + ". Use copyTo and copyFrom, or address() in a kernel.");
        }
        Hold pinned = pin();
        if (pinned == null) {
            MemorySegment none = MemorySegment.NULL.reinterpret(0, arena, null);
            return readOnly ? none.asReadOnly() : none;
        }
        MemorySegment segment;
        try {
            requireMappable(pinned);
            pinned.awaitIncomingWork();
            segment =
                    MemorySegment.ofAddress(pinned.mapping.base + offset).reinterpret(size, arena, _ -> pinned.unpin());
        } catch (RuntimeException e) {
            pinned.unpin();
            throw e;
        }
        return readOnly ? segment.asReadOnly() : segment;
    }

    @Override
    public long address() {
        return addressFor(false, 0);
    }

    @Override
    public long address(long stream) {
        return addressFor(true, stream);
    }

    @Override
    public void orderAfter(long stream) {
        Hold pinned = pin();
        if (pinned != null) {
            try {
                pinned.orderAfter(stream);
            } finally {
                pinned.unpin();
            }
        }
    }

    @Override
    public Region slice(long from, long length) {
        return view(from, length, null, readOnly);
    }

    @Override
    public Region slice(long from, TensorType type) {
        return view(from, Types.sizeOf(type), type, readOnly);
    }

    @Override
    public Region withType(TensorType type) {
        if (!Types.fits(type, size)) {
            throw new IllegalArgumentException("The type " + type + " takes " + type.byteSize() + " bytes, but " + this
                    + " has " + size + ". Correct the type, or take a slice.");
        }
        return view(0, size, type, readOnly);
    }

    @Override
    public Region asReadOnly() {
        return view(0, size, declaredType, true);
    }

    @Override
    public Region retain() {
        Hold pinned = pin();
        return pinned == null
                ? empty(device, declaredType, readOnly, tag)
                : open(pinned, offset, size, declaredType, readOnly, tag);
    }

    @Override
    public void read(long from, MemorySegment destination) {
        Copies.read(this, from, destination);
    }

    @Override
    public void write(long from, MemorySegment source) {
        Copies.write(this, from, source);
    }

    @Override
    public void copyFrom(Region source) {
        Copies.between(of(source), this);
    }

    @Override
    public void copyTo(MemorySegment destination) {
        if (destination.byteSize() < size) {
            throw new IndexOutOfBoundsException("The destination has room for " + destination.byteSize()
                    + " bytes, but " + this + " has " + size + ". Give a larger one, or copy a slice.");
        }
        read(0, destination.asSlice(0, size));
    }

    @Override
    public Handle export() {
        return Handles.export(this);
    }

    @Override
    public Handle transfer() {
        return Handles.transfer(this, device.regions.transferMillis);
    }

    @Override
    public Handle transfer(Duration timeout) {
        return Handles.transfer(this, Math.ceilDiv(Clock.nanos(timeout, "transfer's timeout"), 1_000_000));
    }

    @Override
    public void close() {
        if ((boolean) CLOSED.getAndSet(this, true) || viewed != null) {
            return;
        }
        try {
            closeSharedSegment();
        } finally {
            if (hold != null) {
                device.regions.remove(this);
                hold.unpin();
            }
        }
    }

    @Override
    public String toString() {
        return "region " + type() + (readOnly ? " (read-only)" : "") + " on " + device;
    }

    void requireRange(long from, long length) {
        if (from < 0 || length < 0 || length > size - from) {
            throw new IndexOutOfBoundsException(length + " bytes at offset " + from + " do not fit in " + this
                    + ", which has " + size + ". Correct the range, or use a larger region.");
        }
    }

    void requireWritable() {
        if (readOnly) {
            throw new AccessDeniedException("Cannot write to " + this + ". Write to a copy, or get a writable handle.");
        }
    }

    boolean sharesAllocationWith(RegionImpl that) {
        if (hold == null || that.hold == null) {
            return false;
        }
        // Compared by what the vendor sees, since one allocation may have been adopted or opened twice.
        SlabInfo mine = hold.mapping.info;
        SlabInfo theirs = that.hold.mapping.info;
        return mine.device().equals(theirs.device())
                && mine.serial() == theirs.serial()
                && Arrays.equals(mine.raw(), theirs.raw());
    }

    private RegionImpl view(long from, long length, @Nullable TensorType type, boolean viewReadOnly) {
        requireOpen();
        requireRange(from, length);
        return new RegionImpl(device, hold, this, offset + from, length, type, viewReadOnly, tag);
    }

    private long addressFor(boolean onStream, long stream) {
        Hold pinned = pin();
        if (pinned == null) {
            return 0;
        }
        try {
            requireMappable(pinned);
            pinned.forgetOrder();
            if (onStream) {
                pinned.awaitIncomingWorkOn(stream);
            } else {
                pinned.awaitIncomingWork();
            }
            return size == 0 ? 0 : pinned.mapping.base + offset;
        } finally {
            pinned.unpin();
        }
    }

    private void requireMappable(Hold pinned) {
        pinned.mapping.requireExporter();
        if (!pinned.wasHandedOver && shared == null && pinned.mapping.ledger.records.isWithdrawn(pinned.block)) {
            throw new StaleHandleException("Cannot map " + this + ": a catalog has freed it. Map it before the free.");
        }
    }

    @SuppressWarnings("MustBeClosedChecker") // The region's close closes it.
    private synchronized MemorySegment sharedSegment() {
        SharedSegment existing = shared;
        if (existing == null) {
            Arena arena = Arena.ofShared();
            existing = new SharedSegment(arena, segment(arena));
            shared = existing;
            // A close that ran just now saw no segment.
            if (closed) {
                closeSharedSegment();
            }
        }
        requireOpen();
        return existing.segment;
    }

    private void closeSharedSegment() {
        if (shared != null) {
            SharedSegment taken;
            synchronized (this) {
                taken = shared;
                shared = null;
            }
            if (taken != null) {
                device.regions.closeArena(taken.arena);
            }
        }
    }

    private void requireOpen() {
        if (!isOpen()) {
            throw closedFailure();
        }
    }

    private IllegalStateException closedFailure() {
        return new IllegalStateException(
                "The " + this + " is closed" + (viewed == null ? "" : ", or the one it views is")
                        + ". Keep it and its Memport open while it is used, or take a reference with retain().");
    }

    private record SharedSegment(Arena arena, MemorySegment segment) {}
}
