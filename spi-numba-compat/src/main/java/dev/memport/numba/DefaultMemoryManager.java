package dev.memport.numba;

import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.numba.internal.context.Context;
import java.util.Optional;

/**
 * The manager named {@code default}, which acts as Numba's own: one {@code cuMemAlloc} for each pointer, and frees that
 * wait in a queue. Another manager may keep one as its source of device memory.
 *
 * <p>The queue is emptied, oldest first, when it has more than {@code NUMBA_CUDA_MAX_PENDING_DEALLOCS_COUNT} entries (10)
 * or more than {@code NUMBA_CUDA_MAX_PENDING_DEALLOCS_RATIO} of the device's memory (0.2), on reset, and before the one
 * retry of a failed allocation. While cleanup is deferred, it is never emptied.
 */
public final class DefaultMemoryManager extends HostOnlyMemoryManager implements IpcHandleMixin {
    /**
     * Makes a manager for a context.
     *
     * @throws dev.memport.UnavailableException if a limit in the environment is no number
     */
    public DefaultMemoryManager(NumbaContext context) {
        super(context);
    }

    @Override
    public MemoryPointer memAlloc(long size) {
        long address = allocateOnDevice(Context.requirePositive(size));
        return new MemoryPointer(address, size, lifetime(null, () -> pending.add(() -> Cuda.free(address), size)));
    }

    @Override
    public Optional<MemoryInfo> memoryInfo() {
        return Optional.of(driverInfo());
    }
}
