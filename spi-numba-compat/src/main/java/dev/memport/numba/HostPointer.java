package dev.memport.numba;

import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.numba.internal.context.Context;
import dev.memport.numba.internal.context.Lifetime;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.ref.Cleaner;
import org.jspecify.annotations.Nullable;

/**
 * Page-locked host memory: Numba's {@code MappedMemory} if it {@link #isMapped()}, and otherwise its {@code
 * PinnedMemory}. The finalizer runs once: at close, when the context is reset, or when a pointer that never gave out its
 * {@link #segment()} is garbage-collected. Use after that throws {@link IllegalStateException}. Thread-safe.
 */
public final class HostPointer implements AutoCloseable {
    private final Lifetime lifetime;
    private final MemorySegment memory;
    private final boolean mapped;
    private final Cleaner.Cleanable reference;

    /**
     * Wraps memory that the driver has pinned.
     *
     * @param owner stays reachable until the finalizer has run
     * @param finalizer frees or unpins the memory
     * @throws IllegalArgumentException if the segment is on the heap
     * @throws IllegalStateException if the context was destroyed
     */
    public HostPointer(
            NumbaContext context,
            MemorySegment memory,
            boolean mapped,
            @Nullable Object owner,
            @Nullable Runnable finalizer) {
        this(Context.requireNative(memory), mapped, new Lifetime((Context) context, null, owner, finalizer));
    }

    HostPointer(MemorySegment memory, boolean mapped, Lifetime lifetime) {
        this.lifetime = lifetime;
        this.memory = memory;
        this.mapped = mapped;
        reference = lifetime.reference(this);
    }

    /** Returns the size in bytes, even after close. */
    public long size() {
        return memory.byteSize();
    }

    /** Returns the owner that it was given. */
    public @Nullable Object owner() {
        return lifetime.owner();
    }

    /** Tells whether kernels can address the memory. */
    public boolean isMapped() {
        return mapped;
    }

    /** Returns the memory. A segment with an arena of its own keeps that arena's rules; any other ends with this. */
    public MemorySegment segment() {
        Arena arena = lifetime.arena(this);
        return memory.scope().equals(Arena.global().scope()) ? memory.reinterpret(arena, null) : memory;
    }

    /**
     * Returns the address at which kernels see the memory while this pointer is open.
     *
     * @throws IllegalStateException unless it is mapped
     */
    public long deviceAddress() {
        if (!mapped) {
            throw new IllegalStateException("Kernels cannot address " + this + "; allocate or pin it as mapped");
        }
        return lifetime.context().call("find mapped memory", () -> {
            if (!lifetime.isAlive()) {
                throw Lifetime.ended(this);
            }
            return Cuda.hostDevicePointer(memory.address());
        });
    }

    /**
     * Runs the finalizer. Idempotent.
     *
     * @throws IllegalStateException if a native call is using {@link #segment()}; the pointer then stays open
     */
    @Override
    public void close() {
        lifetime.end();
        reference.clean();
    }

    @Override
    public String toString() {
        return size() + " bytes of host memory pinned for " + lifetime.context();
    }
}
