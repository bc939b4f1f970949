package dev.memport.numba;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.numba.internal.context.Context;
import dev.memport.numba.internal.context.Lifetime;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One reference to device memory. The finalizer runs once: when this pointer and all its views have been closed or
 * garbage-collected, or when the context is reset. Use after that, or after close, throws {@link IllegalStateException}.
 * An address alone keeps nothing alive, so hold pointers in try-with-resources. Thread-safe. The finalizer may run on any
 * thread, and what it throws after garbage collection is lost.
 */
public final class MemoryPointer implements AutoCloseable {
    private final Lifetime lifetime;
    private final long address;
    private final long size;
    private final Cleaner.Cleanable reference;
    private volatile boolean closed;

    /**
     * Makes the first reference to some memory.
     *
     * @param owner stays reachable until the finalizer has run
     * @param finalizer gives the memory back. If it or the owner can reach this pointer, that is never collected.
     * @throws IllegalArgumentException if the size is negative
     * @throws IllegalStateException if the context was destroyed
     */
    public MemoryPointer(
            NumbaContext context, long address, long size, @Nullable Object owner, @Nullable Runnable finalizer) {
        this(address, checked(size), new Lifetime((Context) context, null, owner, finalizer));
    }

    MemoryPointer(long address, long size, Lifetime lifetime) {
        this.lifetime = lifetime;
        this.address = address;
        this.size = size;
        reference = lifetime.reference(this);
    }

    /** Returns the context to which the memory belongs. */
    public NumbaContext context() {
        return lifetime.context();
    }

    /** Returns the {@code CUdeviceptr}, which is valid while this pointer is open and reachable. */
    public long address() {
        if (!isOpen()) {
            throw Lifetime.ended(this);
        }
        return address;
    }

    /** Returns the size in bytes, even after close. */
    public long size() {
        return size;
    }

    /** Returns the owner that the first reference was given. */
    public @Nullable Object owner() {
        return lifetime.owner();
    }

    /** Tells whether this pointer can still be used. */
    public boolean isOpen() {
        return !closed && lifetime.isAlive();
    }

    /** Returns a second reference to the same bytes, which the caller closes. */
    public MemoryPointer retain() {
        return view(0, size);
    }

    /**
     * Returns a reference to the bytes from {@code start} up to {@code stop}. It keeps the whole allocation, and the
     * caller closes it.
     *
     * @throws IndexOutOfBoundsException if they are not all in this pointer
     */
    public MemoryPointer view(long start, long stop) {
        try {
            Objects.checkFromToIndex(start, stop, size);
            return new MemoryPointer(address() + start, stop - start, lifetime);
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /**
     * Returns a region of these bytes, which keeps a reference until its last holder in any process has gone. The caller
     * closes it. Until then, the context cannot be reset.
     *
     * @throws IllegalArgumentException if the memory is empty, is not on {@code device}, or cannot be shared
     */
    public Region toRegion(Device device) {
        Context.Loan loan = lifetime.context().lend(this::retain);
        try {
            return device.adopt(loan.pointer().address(), size, loan::close);
        } catch (RuntimeException e) {
            loan.close();
            throw e;
        }
    }

    /** Drops this reference. Idempotent. It throws whatever the finalizer throws. */
    @Override
    public void close() {
        closed = true;
        reference.clean();
    }

    @Override
    public String toString() {
        return size + " bytes at 0x" + Long.toHexString(address) + " on " + context();
    }

    private static long checked(long size) {
        if (size < 0) {
            throw new IllegalArgumentException("A pointer cannot have " + size + " bytes; give zero or more");
        }
        return size;
    }
}
