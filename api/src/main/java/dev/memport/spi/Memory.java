package dev.memport.spi;

import dev.memport.Access;
import dev.memport.UnavailableException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * One whole allocation as this process sees it. Ranges are checked before they get here and are never empty. It is
 * closed once, when no other call is running. Until then any thread may call, several at once, under {@link Driver}'s
 * rules for contexts and failures.
 */
public interface Memory extends AutoCloseable {
    /** Returns the address of the allocation's first byte. */
    long address();

    /** Returns the allocation's size in bytes. */
    long size();

    /**
     * Returns where the bytes that {@link Driver#allocate} was asked for begin, if the driver carved them out of a larger
     * allocation. {@link #size()} then ends where they do, and all offsets still count from {@link #address()}.
     */
    default long start() {
        return 0;
    }

    /** Tells whether it had to be mapped read-only. */
    default boolean isReadOnly() {
        return false;
    }

    /**
     * Returns a number that is the same in every process and tells apart two allocations that have had the same raw
     * handle, or 0 if raw handles are never reused.
     */
    default long serial() {
        return 0;
    }

    /**
     * Makes the allocation importable and returns the vendor's handle, of at most 256 bytes. It is called at most once,
     * never on what {@link Driver#open} returned. A trustlist is on if {@link Access#checksPeers()}, and starts with
     * {@link Access#peers()}.
     */
    byte[] export(Access access);

    /** Adds a {@link Driver#peerId()} to the trustlist of exported memory. The same id may come again. */
    default void trust(long peerId) {
        throw new UnavailableException("This memory has no trustlist");
    }

    /** Fills {@code destination}, which may be on the heap, and returns when it is complete. */
    void read(long offset, MemorySegment destination);

    /** Copies {@code source}, which may be on the heap, and returns when the device has all of it. */
    void write(long offset, MemorySegment source);

    /** Copies from memory of the same driver and returns when it is complete. The two ranges do not overlap. */
    void copy(long offset, Memory source, long sourceOffset, long size);

    /**
     * Returns a token of at most 128 bytes for the work now queued on {@code stream}, which any process can wait on
     * while it has this allocation mapped. With null, the caller uses {@link Driver#synchronize()} instead.
     */
    default byte @Nullable [] record(long stream) {
        return null;
    }

    /** Makes {@code stream} wait for a token from {@link #record}, with no host wait. */
    default void awaitOn(byte[] token, long stream) {
        await(token);
    }

    /** Waits for a token from {@link #record}. */
    default void await(byte[] token) {
        throw new UnavailableException("This memory has no ordering tokens");
    }

    /**
     * Waits for queued work, and then undoes any export and the call that gave this object. If the wait or the end of
     * the export fails, it throws and frees nothing. memport takes memory whose close threw to be in use until this
     * process ends: its exporter does not free it, and an adopter is not told.
     */
    @Override
    void close();
}
