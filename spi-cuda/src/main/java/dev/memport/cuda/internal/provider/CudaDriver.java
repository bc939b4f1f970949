package dev.memport.cuda.internal.provider;

import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_INTEGRATED;
import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_IPC_EVENT_SUPPORTED;
import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_UNIFIED_ADDRESSING;
import static dev.memport.cuda.internal.binding.Constants.CU_POINTER_ATTRIBUTE_CONTEXT;
import static dev.memport.cuda.internal.binding.Constants.CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL;
import static dev.memport.cuda.internal.binding.Constants.CU_POINTER_ATTRIBUTE_IS_LEGACY_CUDA_IPC_CAPABLE;

import dev.memport.Capability;
import dev.memport.MemportException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.OpenRequest;
import java.util.OptionalLong;
import java.util.Set;
import java.util.UUID;

/** Allocates, adopts and opens memory on one GPU. */
final class CudaDriver implements Driver {
    /** The driver packs smaller allocations into blocks of this size, and a handle exposes its whole block. */
    private static final long BLOCK_BYTES = 2L << 20;

    private static final Set<Capability> CAPABILITIES = Set.of(Capability.ADOPTS_MEMORY, Capability.ORDERS_STREAMS);

    private final Gpu gpu;
    private final boolean hasIpc;

    CudaDriver(Gpu gpu) {
        this.gpu = gpu;
        hasIpc = gpu.attribute(CU_DEVICE_ATTRIBUTE_UNIFIED_ADDRESSING) != 0
                && gpu.attribute(CU_DEVICE_ATTRIBUTE_IPC_EVENT_SUPPORTED) != 0
                && (gpu.attribute(CU_DEVICE_ATTRIBUTE_INTEGRATED) == 0 || exportsMemory(gpu));
    }

    /** Jetson boards claim IPC but may share only events. No attribute tells, so an integrated GPU is tried. */
    private static boolean exportsMemory(Gpu gpu) {
        long address = gpu.call("allocate memory to try IPC with", () -> Cuda.alloc(BLOCK_BYTES));
        try {
            gpu.call("try IPC", () -> Cuda.exportMemory(address));
            return true;
        } catch (MemportException refused) {
            return false;
        } finally {
            gpu.release("free memory", () -> Cuda.free(address));
        }
    }

    boolean hasIpc() {
        return hasIpc;
    }

    @Override
    public UUID id() {
        return gpu.id();
    }

    @Override
    public String description() {
        return gpu.description();
    }

    @Override
    public Set<Capability> capabilities() {
        return CAPABILITIES;
    }

    @Override
    public long totalBytes() {
        return gpu.totalBytes();
    }

    @Override
    public long freeBytes() {
        return gpu.call("read the free memory", Cuda::freeBytes);
    }

    @Override
    public long granularity() {
        return BLOCK_BYTES;
    }

    @Override
    public void synchronize() {
        gpu.synchronize();
    }

    @Override
    public Memory allocate(AllocationRequest request) {
        long size = request.size();
        long address = reserve(size);
        try {
            gpu.run("zero new memory", () -> {
                Cuda.fill(address, (byte) 0, size);
                Cuda.finishDefaultStream();
            });
        } catch (RuntimeException e) {
            throw gpu.undo(e, () -> Cuda.free(address));
        }
        return new LocalMemory(gpu, Allocation.owned(gpu, new Cuda.Range(address, size)));
    }

    @Override
    public Memory adopt(long address, long size) {
        long context = gpu.context();
        Cuda.Range range = gpu.call("adopt memory", () -> shareableRange(address, size, context));
        return new LocalMemory(gpu, Allocation.borrowed(gpu, range));
    }

    @Override
    public Memory open(OpenRequest request) {
        // The driver can open memory of a device that is hidden from this process, so it decides that case.
        Gpu.withId(request.sourceDevice()).ifPresent(this::requireReach);
        byte[] raw = request.raw();
        Allocation own = Allocation.exportedAs(raw);
        return own == null ? OpenedMemory.open(gpu, raw, request.size()) : viewOf(own);
    }

    /** The driver refuses a process its own handles, but their memory is mapped here already. */
    private Memory viewOf(Allocation own) {
        try {
            if (own.gpu() != gpu) {
                gpu.enablePeerAccess(own.gpu());
            }
            return new LocalMemory(gpu, own);
        } catch (RuntimeException e) {
            own.release();
            throw e;
        }
    }

    private long reserve(long size) {
        try {
            return gpu.call("allocate " + size + " bytes", () -> Cuda.alloc(size));
        } catch (OutOfSharedMemoryException full) {
            long free;
            try {
                free = freeBytes();
            } catch (MemportException e) {
                full.addSuppressed(e);
                throw full;
            }
            throw new OutOfSharedMemoryException(
                    full.getMessage() + " (" + free + " of " + totalBytes() + " bytes are free)", full.getCause());
        }
    }

    private void requireReach(Gpu source) {
        if (!gpu.canReach(source)) {
            throw new UnavailableException(gpu + " has no peer access to " + source + ", where the memory lives; import"
                    + " it there, and stage it with Device.copyOf");
        }
    }

    private Cuda.Range shareableRange(long address, long size, long context) {
        OptionalLong capable = Cuda.pointerAttribute(CU_POINTER_ATTRIBUTE_IS_LEGACY_CUDA_IPC_CAPABLE, address);
        if (capable.isEmpty()) {
            throw cannotAdopt(address, "the driver knows no such memory; pass a live device pointer");
        }
        if (capable.getAsLong() == 0) {
            throw cannotAdopt(
                    address,
                    "only memory from cuMemAlloc or cudaMalloc can be shared, and not host, managed, stream-ordered,"
                            + " VMM or imported memory; allocate a region and copy into it");
        }
        int ordinal = (int) Cuda.pointerAttribute(CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL, address)
                .orElse(-1);
        if (ordinal != gpu.ordinal()) {
            throw cannotAdopt(address, "it is on cuda:" + ordinal + "; adopt it there");
        }
        // Work in another context would be out of reach of the synchronise that precedes each export.
        if (Cuda.pointerAttribute(CU_POINTER_ATTRIBUTE_CONTEXT, address).orElse(0) != context) {
            throw cannotAdopt(
                    address, "it is not of the primary context; use cuDevicePrimaryCtxRetain in place of cuCtxCreate");
        }
        Cuda.Range range = Cuda.addressRange(address);
        long room = range.size() - (address - range.base());
        if (size < 0 || size > room) {
            throw cannotAdopt(address, "its allocation has " + room + " bytes from there, not " + size);
        }
        return range;
    }

    private IllegalArgumentException cannotAdopt(long address, String reason) {
        return new IllegalArgumentException(
                "Cannot adopt 0x" + Long.toHexString(address) + " on " + gpu + ": " + reason);
    }
}
