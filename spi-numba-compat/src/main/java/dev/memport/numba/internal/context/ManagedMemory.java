package dev.memport.numba.internal.context;

import dev.memport.Access;
import dev.memport.spi.Memory;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** The driver's allocation around a manager's pointer, from its base to that pointer's end. */
record ManagedMemory(Memory whole, long start, long size, Context.Loan loan) implements Memory {
    /** The manager may free or reuse the memory at once, so it gets none that queued work or an event still needs. */
    static void giveBack(@Nullable Memory whole, Context.Loan loan) {
        if (whole != null) {
            whole.close();
        }
        loan.close();
    }

    @Override
    public long address() {
        return whole.address();
    }

    @Override
    public byte[] export(Access access) {
        return whole.export(access);
    }

    @Override
    public void read(long offset, MemorySegment destination) {
        whole.read(offset, destination);
    }

    @Override
    public void write(long offset, MemorySegment source) {
        whole.write(offset, source);
    }

    @Override
    public void copy(long offset, Memory source, long sourceOffset, long size) {
        whole.copy(offset, source, sourceOffset, size);
    }

    @Override
    public byte @Nullable [] record(long stream) {
        return whole.record(stream);
    }

    @Override
    public void awaitOn(byte[] token, long stream) {
        whole.awaitOn(token, stream);
    }

    @Override
    public void await(byte[] token) {
        whole.await(token);
    }

    @Override
    public void close() {
        giveBack(whole, loan);
    }
}
