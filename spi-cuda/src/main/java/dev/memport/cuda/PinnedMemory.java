package dev.memport.cuda;

import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTALLOC_DEVICEMAP;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTALLOC_PORTABLE;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTREGISTER_DEVICEMAP;
import static dev.memport.cuda.internal.binding.Constants.CU_MEMHOSTREGISTER_PORTABLE;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Page-locked host memory, which every GPU of this process copies with no staging. Any thread may call.
 *
 * <p>Each segment has the lifetime and thread rules of the arena given, and may outlive its {@link dev.memport.Memport}.
 * Closing the arena first waits for the work queued on {@code device}, but not on other GPUs. If the driver fails then,
 * that close throws {@link dev.memport.MemportException} and the memory stays pinned until the process ends.
 */
public final class PinnedMemory {
    private PinnedMemory() {}

    /**
     * Allocates zeroed pinned memory for this process alone, until {@code arena} closes.
     *
     * @throws IllegalArgumentException if the device is no CUDA device, or the size is negative
     * @throws dev.memport.OutOfSharedMemoryException if the driver cannot lock that much
     * @throws IllegalStateException if the arena is closed
     * @throws WrongThreadException if the arena is confined to another thread
     */
    public static MemorySegment allocate(Device device, long size, Arena arena) {
        Gpu gpu = Gpu.of(device);
        if (size <= 0) {
            return arena.allocate(size);
        }
        long address = gpu.call(
                "allocate " + size + " bytes of pinned host memory",
                () -> Cuda.hostAlloc(size, CU_MEMHOSTALLOC_PORTABLE | CU_MEMHOSTALLOC_DEVICEMAP));
        Runnable free = () -> {
            gpu.synchronize();
            gpu.release("free pinned host memory", () -> Cuda.freeHost(address));
        };
        return bind(MemorySegment.ofAddress(address).reinterpret(size).fill((byte) 0), arena, free);
    }

    /**
     * Pins a host region in this process and returns its memory, until {@code arena} closes. Like {@link
     * Region#segment(Arena)}, the result keeps a reference of its own, and is read-only if the region is.
     *
     * @throws IllegalArgumentException if the device is no CUDA device
     * @throws dev.memport.UnavailableException if the region is not host-readable
     * @throws dev.memport.MemportException if part of it is pinned already, or it is a read-only import and the GPU
     *     cannot pin those
     * @throws IllegalStateException if the region or the arena is closed
     * @throws WrongThreadException if the arena is confined to another thread
     */
    @SuppressWarnings("MustBeClosedChecker") // The caller's arena closes the inner one.
    public static MemorySegment pin(Device device, Region region, Arena arena) {
        Gpu gpu = Gpu.of(device);
        if (region.size() == 0) {
            return region.segment(arena);
        }
        // An arena's cleanups run in no stated order, and the mapping must outlast the registration.
        Arena mapping = Arena.ofShared();
        MemorySegment memory;
        try {
            memory = region.segment(mapping);
            gpu.pin(memory, CU_MEMHOSTREGISTER_PORTABLE | CU_MEMHOSTREGISTER_DEVICEMAP);
        } catch (RuntimeException e) {
            mapping.close();
            throw e;
        }
        return bind(memory, arena, () -> {
            gpu.unpin(memory);
            mapping.close();
        });
    }

    private static MemorySegment bind(MemorySegment memory, Arena arena, Runnable undo) {
        try {
            return memory.reinterpret(arena, _ -> undo.run());
        } catch (RuntimeException unusableArena) {
            undo.run();
            throw unusableArena;
        }
    }
}
