package dev.memport.cuda.internal.provider;

import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A driver allocation of this process. Its owner, its adoptions and its same-process imports each have a hold on one
 * instance, because a token that any of them hands out must stay good until the last has closed.
 */
final class Allocation {
    private static final Object TABLES = new Object();
    private static final Map<Cuda.Range, Allocation> BY_RANGE = new HashMap<>();
    private static final Map<ByteBuffer, Allocation> BY_HANDLE = new HashMap<>();

    private final Gpu gpu;
    private final Cuda.Range range;
    private final boolean owned;
    private final StreamEvents events;
    private int holds = 1;
    private volatile byte @Nullable [] handle;

    private Allocation(Gpu gpu, Cuda.Range range, boolean owned) {
        this.gpu = gpu;
        this.range = range;
        this.owned = owned;
        events = new StreamEvents(gpu);
    }

    /** Returns the first hold on new memory, which the last release frees. */
    static Allocation owned(Gpu gpu, Cuda.Range range) {
        synchronized (TABLES) {
            return register(new Allocation(gpu, range, true));
        }
    }

    /** Returns a hold on memory that exists already. */
    static Allocation borrowed(Gpu gpu, Cuda.Range range) {
        synchronized (TABLES) {
            Allocation known = BY_RANGE.get(range);
            return known != null ? known.hold() : register(new Allocation(gpu, range, false));
        }
    }

    /** Returns a hold on the allocation that this process exported with a handle, if there is one. */
    static @Nullable Allocation exportedAs(byte[] handle) {
        synchronized (TABLES) {
            Allocation known = BY_HANDLE.get(ByteBuffer.wrap(handle));
            return known != null ? known.hold() : null;
        }
    }

    Gpu gpu() {
        return gpu;
    }

    Cuda.Range range() {
        return range;
    }

    StreamEvents events() {
        return events;
    }

    synchronized byte[] export() {
        byte[] exported = handle;
        if (exported == null) {
            exported = gpu.call("export memory", () -> Cuda.exportMemory(range.base()));
            handle = exported;
            synchronized (TABLES) {
                BY_HANDLE.put(ByteBuffer.wrap(exported), this);
            }
        }
        return exported.clone();
    }

    void release() {
        synchronized (TABLES) {
            if (--holds > 0) {
                return;
            }
            BY_RANGE.remove(range, this);
            byte[] exported = handle;
            if (exported != null) {
                BY_HANDLE.remove(ByteBuffer.wrap(exported), this);
            }
        }
        List<Runnable> steps = new ArrayList<>(events.destroySteps());
        if (owned) {
            steps.add(() -> Cuda.free(range.base()));
        }
        gpu.release("free memory", steps.toArray(Runnable[]::new));
    }

    private Allocation hold() {
        holds++;
        return this;
    }

    private static Allocation register(Allocation allocation) {
        BY_RANGE.put(allocation.range, allocation);
        return allocation;
    }
}
