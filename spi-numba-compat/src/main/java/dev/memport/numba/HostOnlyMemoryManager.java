package dev.memport.numba;

import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTALLOC_DEVICEMAP;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTALLOC_PORTABLE;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTALLOC_WRITECOMBINED;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTREGISTER_DEVICEMAP;

import dev.memport.OutOfSharedMemoryException;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.numba.internal.context.Context;
import dev.memport.numba.internal.context.Lifetime;
import dev.memport.numba.internal.context.PendingFrees;
import java.lang.foreign.MemorySegment;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The host half of a manager, for allocators that handle only device memory. An override of {@link #reset()} or {@link
 * #deferCleanup()} must chain to this class's.
 *
 * <p>Freed host memory waits in a queue with the limits of {@link DefaultMemoryManager}. Unpinning never waits. These
 * methods are thread-safe, and refuse what {@link NumbaContext}'s refuse.
 */
public abstract class HostOnlyMemoryManager implements MemoryManager {
    final Context home;
    final PendingFrees pending;

    /**
     * Makes the manager of a context.
     *
     * @throws dev.memport.UnavailableException if a limit in the environment is no number
     */
    protected HostOnlyMemoryManager(NumbaContext context) {
        home = (Context) context;
        pending = new PendingFrees(home, PendingFrees.Limits.of(System.getenv(), home.gpu.totalBytes()));
    }

    /** Returns the context that this manager serves. */
    protected final NumbaContext context() {
        return home;
    }

    /** Does nothing. */
    @Override
    public void initialize() {}

    @Override
    public HostPointer memHostAlloc(long size, Set<HostFlag> flags) {
        Context.requirePositive(size);
        boolean mapped = flags.contains(HostFlag.MAPPED);
        int bits = (mapped ? CU_MEMHOSTALLOC_DEVICEMAP : 0)
                | (flags.contains(HostFlag.PORTABLE) ? CU_MEMHOSTALLOC_PORTABLE : 0)
                | (flags.contains(HostFlag.WRITE_COMBINED) ? CU_MEMHOSTALLOC_WRITECOMBINED : 0);
        long address = attempt("allocate " + size + " bytes of pinned host memory", () -> Cuda.hostAlloc(size, bits));
        // As in Numba, only mapped memory counts towards the limit on bytes.
        Runnable free = () -> pending.add(() -> Cuda.freeHost(address), mapped ? size : 0);
        return new HostPointer(MemorySegment.ofAddress(address).reinterpret(size), mapped, lifetime(null, free));
    }

    @Override
    public HostPointer memPin(@Nullable Object owner, MemorySegment memory, boolean mapped) {
        Context.requirePositive(Context.requireNative(memory).byteSize());
        attempt("pin host memory", () -> {
            home.gpu.pin(memory, mapped ? CU_MEMHOSTREGISTER_DEVICEMAP : 0);
            return memory.address();
        });
        // The finalizer holds the segment, so an automatic arena cannot free the pages while they are pinned.
        return new HostPointer(memory, mapped, lifetime(owner, () -> home.gpu.unpin(memory)));
    }

    /** Holds back every free, even after a failed allocation. Ending the deferral frees nothing by itself. */
    @Override
    public Deferral deferCleanup() {
        return pending.defer();
    }

    /** Closes the pointers that this class made, and frees their memory unless cleanup is deferred. */
    @Override
    public void reset() {
        home.endPointersOf(this);
        pending.flush();
    }

    /** Frees what can be freed after an allocation has failed. */
    void makeRoom() {
        pending.flush();
    }

    final Lifetime lifetime(@Nullable Object owner, Runnable finalizer) {
        return new Lifetime(home, this, owner, finalizer);
    }

    final long allocateOnDevice(long size) {
        try {
            return attempt("allocate " + size + " bytes", () -> Cuda.alloc(size));
        } catch (OutOfSharedMemoryException full) {
            MemoryInfo info = driverInfo();
            throw new OutOfSharedMemoryException(
                    full.getMessage() + " (" + info.free() + " of " + info.total() + " bytes are free"
                            + (pending.isDeferred() ? ", and cleanup is deferred)" : ")"),
                    full.getCause());
        }
    }

    final MemoryInfo driverInfo() {
        return new MemoryInfo(home.call("read the free memory", Cuda::freeBytes), home.gpu.totalBytes());
    }

    private long attempt(String action, Supplier<Long> allocation) {
        try {
            return home.call(action, allocation);
        } catch (OutOfSharedMemoryException full) {
            makeRoom();
            return home.call(action, allocation);
        }
    }
}
