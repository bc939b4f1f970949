package dev.memport.cuda.internal.provider;

import dev.memport.Access;
import dev.memport.cuda.internal.binding.Gpu;
import org.jspecify.annotations.Nullable;

/** One hold on an allocation of this process, as seen from one device. */
final class LocalMemory extends DeviceMemory {
    private final Allocation allocation;

    /** Takes over the caller's hold. */
    LocalMemory(Gpu gpu, Allocation allocation) {
        super(gpu, allocation.range());
        this.allocation = allocation;
    }

    @Override
    public byte[] export(Access access) {
        return allocation.export();
    }

    @Override
    public byte @Nullable [] record(long stream) {
        return gpu == allocation.gpu() ? allocation.events().record(stream) : null;
    }

    @Override
    long eventOf(byte[] token) {
        return allocation.events().eventOf(token);
    }

    /** Memory that queued work may still be using stays allocated. */
    @Override
    public void close() {
        gpu.synchronize();
        allocation.release();
    }
}
