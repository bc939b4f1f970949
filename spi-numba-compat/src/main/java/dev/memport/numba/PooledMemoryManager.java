package dev.memport.numba;

import dev.memport.OutOfSharedMemoryException;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.numba.internal.context.Context;
import java.util.BitSet;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;

/**
 * The manager named {@code pooled}, which reuses device memory with no driver call. Requests of up to 1 MiB are rounded
 * to a power of two and share chunks of 2 MiB. A larger one is rounded to 2 MiB and has a chunk to itself.
 *
 * <p>A closed pointer's memory can be reused at once, so finish its work first. Empty chunks are freed on reset, after a
 * failed allocation, and, oldest first, when they exceed {@link DefaultMemoryManager}'s limit on bytes. While cleanup is
 * deferred, memory is still reused but no chunk is freed.
 */
public final class PooledMemoryManager extends HostOnlyMemoryManager implements IpcHandleMixin {
    private static final long CHUNK_BYTES = 2L << 20;
    /** The alignment that {@code cuMemAlloc} promises. */
    private static final long SMALLEST_BLOCK = 256;

    private static final class Chunk {
        final long base;
        final long size;
        final long blockSize;
        final BitSet taken = new BitSet();

        Chunk(long base, long size, long blockSize) {
            this.base = base;
            this.size = size;
            this.blockSize = blockSize;
        }
    }

    // The context's monitor guards these, as it does every finalizer.
    private final Map<Long, SequencedSet<Chunk>> withRoomByBlockSize = new HashMap<>();
    private final SequencedSet<Chunk> empty = new LinkedHashSet<>();
    private long emptyBytes;

    /**
     * Makes a manager for a context.
     *
     * @throws dev.memport.UnavailableException if a limit in the environment is no number
     */
    public PooledMemoryManager(NumbaContext context) {
        super(context);
    }

    @Override
    public MemoryPointer memAlloc(long size) {
        long blockSize = blockSize(Context.requirePositive(size));
        synchronized (home) {
            Chunk chunk = chunkWithRoom(blockSize);
            int block = chunk.taken.nextClearBit(0);
            chunk.taken.set(block);
            if (chunk.taken.nextClearBit(block) * blockSize == chunk.size) {
                markFull(chunk);
            }
            return new MemoryPointer(chunk.base + block * blockSize, size, lifetime(null, () -> give(chunk, block)));
        }
    }

    /** Counts empty chunks as free. */
    @Override
    public Optional<MemoryInfo> memoryInfo() {
        synchronized (home) {
            MemoryInfo driver = driverInfo();
            return Optional.of(new MemoryInfo(driver.free() + emptyBytes, driver.total()));
        }
    }

    @Override
    public void reset() {
        synchronized (home) {
            super.reset();
            shrinkTo(0);
        }
    }

    @Override
    void makeRoom() {
        synchronized (home) {
            if (!pending.isDeferred()) {
                shrinkTo(0);
            }
        }
    }

    private long blockSize(long size) {
        if (size > home.gpu.totalBytes()) {
            throw new OutOfSharedMemoryException(size + " bytes needed, but " + home + " has " + home.gpu.totalBytes()
                    + " even when all are free; ask for less");
        }
        return size > CHUNK_BYTES
                ? Math.ceilDiv(size, CHUNK_BYTES) * CHUNK_BYTES
                : Long.highestOneBit(2 * Math.max(size, SMALLEST_BLOCK) - 1);
    }

    private Chunk chunkWithRoom(long blockSize) {
        SequencedSet<Chunk> withRoom = withRoomByBlockSize.get(blockSize);
        if (withRoom == null) {
            long size = Math.max(blockSize, CHUNK_BYTES);
            Chunk chunk = new Chunk(allocateOnDevice(size), size, blockSize);
            markHasRoom(chunk);
            return chunk;
        }
        Chunk chunk = withRoom.getLast();
        if (empty.remove(chunk)) {
            emptyBytes -= chunk.size;
        }
        return chunk;
    }

    private void give(Chunk chunk, int block) {
        chunk.taken.clear(block);
        markHasRoom(chunk);
        if (chunk.taken.isEmpty()) {
            empty.add(chunk);
            emptyBytes += chunk.size;
            if (emptyBytes > pending.limits().bytes() && !pending.isDeferred()) {
                shrinkTo(pending.limits().bytes());
            }
        }
    }

    private void shrinkTo(long bytes) {
        while (emptyBytes > bytes) {
            Chunk chunk = empty.removeFirst();
            emptyBytes -= chunk.size;
            markFull(chunk);
            pending.add(() -> Cuda.free(chunk.base), chunk.size);
        }
        pending.flush();
    }

    private void markHasRoom(Chunk chunk) {
        withRoomByBlockSize
                .computeIfAbsent(chunk.blockSize, _ -> new LinkedHashSet<>())
                .add(chunk);
    }

    private void markFull(Chunk chunk) {
        SequencedSet<Chunk> withRoom = withRoomByBlockSize.get(chunk.blockSize);
        if (withRoom != null && withRoom.remove(chunk) && withRoom.isEmpty()) {
            withRoomByBlockSize.remove(chunk.blockSize);
        }
    }
}
