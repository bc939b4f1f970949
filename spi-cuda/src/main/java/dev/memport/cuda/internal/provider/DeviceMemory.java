package dev.memport.cuda.internal.provider;

import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.spi.Memory;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Copies and waits, which are the same for memory of this process and of another. */
abstract sealed class DeviceMemory implements Memory permits LocalMemory, OpenedMemory {
    /**
     * The heap goes through native memory in pieces of this size. Handing the driver an array directly would hold up
     * the garbage collector for as long as the device is busy.
     */
    private static final long STAGING_BYTES = 1L << 20;

    final Gpu gpu;
    private final Cuda.Range range;

    DeviceMemory(Gpu gpu, Cuda.Range range) {
        this.gpu = gpu;
        this.range = range;
    }

    /** Returns this process's event for a token. */
    abstract long eventOf(byte[] token);

    @Override
    public long address() {
        return range.base();
    }

    @Override
    public long size() {
        return range.size();
    }

    @Override
    public void read(long offset, MemorySegment destination) {
        if (destination.isReadOnly()) {
            throw new IllegalArgumentException("The destination of a copy from " + gpu + " is read-only");
        }
        long from = address() + offset;
        gpu.run("copy to the host", () -> {
            if (destination.isNative()) {
                Cuda.copyToHost(destination, from);
            } else {
                inPieces(destination, (at, piece, staging) -> {
                    Cuda.copyToHost(staging, from + at);
                    piece.copyFrom(staging);
                });
            }
        });
    }

    @Override
    public void write(long offset, MemorySegment source) {
        long to = address() + offset;
        gpu.run("copy from the host", () -> {
            if (source.isNative()) {
                Cuda.copyToDevice(to, source);
            } else {
                inPieces(source, (at, piece, staging) -> Cuda.copyToDevice(to + at, staging.copyFrom(piece)));
            }
            Cuda.finishDefaultStream();
        });
    }

    @Override
    public void copy(long offset, Memory source, long sourceOffset, long size) {
        gpu.run("copy between regions", () -> {
            Cuda.copyOnDevice(address() + offset, source.address() + sourceOffset, size);
            Cuda.finishDefaultStream();
        });
    }

    @Override
    public void awaitOn(byte[] token, long stream) {
        long event = eventOf(token);
        gpu.run("order a stream after the exporter's work", () -> Cuda.streamWait(stream, event));
    }

    @Override
    public void await(byte[] token) {
        long event = eventOf(token);
        // An importer's close waits here too, and so a failure gets a second try.
        gpu.release("wait for the exporter's work", () -> Cuda.awaitEvent(event));
    }

    private static void inPieces(MemorySegment heap, PieceCopy copy) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment staging = arena.allocate(Math.min(heap.byteSize(), STAGING_BYTES));
            for (long at = 0; at < heap.byteSize(); at += STAGING_BYTES) {
                long size = Math.min(heap.byteSize() - at, STAGING_BYTES);
                copy.run(at, heap.asSlice(at, size), staging.asSlice(0, size));
            }
        }
    }

    private interface PieceCopy {
        void run(long offset, MemorySegment piece, MemorySegment staging);
    }
}
