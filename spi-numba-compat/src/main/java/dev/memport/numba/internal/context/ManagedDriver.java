package dev.memport.numba.internal.context;

import dev.memport.Capability;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.MemoryManager.MemoryInfo;
import dev.memport.numba.MemoryPointer;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.OpenRequest;
import java.util.Set;
import java.util.UUID;

/** A CUDA driver that takes its memory from the GPU's manager. As in Numba, opening handles is not the manager's job. */
record ManagedDriver(Gpu gpu, Driver plain) implements Driver {
    /** What {@code cuMemAlloc} promises, and so what kernels and memport's pools assume. */
    private static final long ALIGNMENT = 256;

    @Override
    public UUID id() {
        return plain.id();
    }

    @Override
    public String description() {
        return plain.description() + ", memory manager '" + Context.managerName(gpu) + "'";
    }

    @Override
    public Set<Capability> capabilities() {
        return plain.capabilities();
    }

    @Override
    public long totalBytes() {
        return plain.totalBytes();
    }

    @Override
    public long freeBytes() {
        return Context.of(gpu).memoryInfo().map(MemoryInfo::free).orElseGet(plain::freeBytes);
    }

    @Override
    public long granularity() {
        return plain.granularity();
    }

    @Override
    public Memory allocate(AllocationRequest request) {
        Context context = Context.of(gpu);
        long size = request.size();
        Context.Loan loan = context.lend(() -> context.memAlloc(size));
        Memory whole = null;
        try {
            long address = loan.pointer().address();
            whole = adoptFromManager(context, address, size);
            long start = address - whole.address();
            requireOffset(context, loan.pointer(), start);
            gpu.run("zero new memory", () -> {
                Cuda.fill(address, (byte) 0, size);
                Cuda.finishDefaultStream();
            });
            return new ManagedMemory(whole, start, start + size, loan);
        } catch (RuntimeException e) {
            try {
                ManagedMemory.giveBack(whole, loan);
            } catch (RuntimeException also) {
                e.addSuppressed(also);
            }
            throw e;
        }
    }

    @Override
    public Memory open(OpenRequest request) {
        return plain.open(request);
    }

    @Override
    public Memory adopt(long address, long size) {
        return plain.adopt(address, size);
    }

    @Override
    public void synchronize() {
        plain.synchronize();
    }

    private Memory adoptFromManager(Context context, long address, long size) {
        if (address % ALIGNMENT != 0) {
            throw context.broken(
                    "gave the address 0x" + Long.toHexString(address) + "; align it to " + ALIGNMENT + " bytes");
        }
        try {
            return plain.adopt(address, size);
        } catch (IllegalArgumentException e) {
            throw context.broken("gave memory that cannot be shared. " + e.getMessage());
        }
    }

    /** Numba's users would get other bytes than memport's from a manager that disagrees with the driver. */
    private void requireOffset(Context context, MemoryPointer pointer, long start) {
        long claimed = context.ipcHandle(pointer).offset();
        if (claimed != start) {
            throw context.broken("gave an IPC handle with offset " + claimed + " for memory that lies " + start
                    + " bytes into its allocation; fix its ipcHandle, or use IpcHandleMixin");
        }
    }
}
