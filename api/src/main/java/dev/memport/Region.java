package dev.memport;

import dev.memport.internal.region.RegionImpl;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;

/**
 * A reference to shared memory. The memory is freed or reused only once no live process holds a reference to it.
 *
 * <table>
 *   <caption>How long each thing lasts</caption>
 *   <tr><th>From</th><th>Lasts until</th></tr>
 *   <tr><td>allocate, import, receive, {@link #retain}</td><td>it or its {@link Memport} is closed</td></tr>
 *   <tr><td>{@link #slice}, {@link #withType}, {@link #asReadOnly}</td>
 *       <td>it or the region it views is closed; a view need not be closed</td></tr>
 *   <tr><td>{@link #segment()}, {@link #address()}</td><td>this region, or for a view the reference that it views, is closed</td></tr>
 *   <tr><td>{@link #segment(Arena)}</td><td>that arena is closed</td></tr>
 * </table>
 *
 * <p>Any thread may use a region, and close it while others use it: their calls complete or throw {@link
 * IllegalStateException}. Size, type, device and tag can be read after close.
 *
 * <p>Every copy is complete when it returns, moves raw bytes
 * whatever the type, and throws {@link IndexOutOfBoundsException} if its destination is too small. Writing to a
 * read-only region throws {@link AccessDeniedException}. Using imported device memory after its exporter has ended
 * throws {@link PeerGoneException}. memport does not order concurrent writes to the bytes themselves.
 */
public sealed interface Region extends AutoCloseable permits RegionImpl {
    /** Returns the size in bytes. */
    long size();

    /** Returns the tensor type, which is {@link TensorType#bytes} if none was given. */
    TensorType type();

    /** Returns the device on which this process sees the memory. */
    Device device();

    /** Returns the tag of the message that brought this region, or 0 if no channel did. */
    long tag();

    /** Tells whether writes are refused. */
    boolean isReadOnly();

    /** Tells whether this region can still be used. */
    boolean isOpen();

    /** Tells whether both regions cover the same bytes of the same allocation, whatever their types. */
    boolean isSameMemory(Region other);

    /**
     * Returns the memory as a segment that any thread may use until this region closes. That close then briefly stops
     * every thread, so prefer {@link #segment(Arena)} on a hot path.
     *
     * @throws UnavailableException without {@link Capability#HOST_READABLE}
     * @throws StaleHandleException if a catalog has freed the memory, and this region had no segment yet
     */
    MemorySegment segment();

    /**
     * Returns the memory as a segment with the lifetime and thread rules of {@code arena}. It keeps its own reference
     * until the arena closes, even past {@link Memport#close()}.
     *
     * @throws UnavailableException without {@link Capability#HOST_READABLE}
     * @throws StaleHandleException if a catalog has freed the memory
     */
    MemorySegment segment(Arena arena);

    /**
     * Returns the address of the first byte, for native code; 0 if the region is empty. Nothing checks its use. If the
     * exporter called {@link #orderAfter}, this first waits for that work.
     *
     * @throws StaleHandleException if a catalog has freed the memory
     */
    long address();

    /**
     * Returns {@link #address()} for use on one of the vendor's streams. If the exporter called {@link #orderAfter},
     * the stream waits for that work and the caller does not.
     */
    long address(long stream);

    /**
     * Says that the work now queued on {@code stream} completes this region's data. The handles and messages made next,
     * from this region or its views, carry an event for the importer to wait on. Without this call, or without {@link
     * Capability#ORDERS_STREAMS}, making one waits for the device instead. Asking for an address again cancels it.
     */
    void orderAfter(long stream);

    /**
     * Returns a view of {@code size} plain bytes from {@code offset}. It ends with this region, and need not be closed.
     *
     * @throws IndexOutOfBoundsException if the range is not inside this region
     */
    Region slice(long offset, long size);

    /**
     * Returns a view of a tensor that starts at {@code offset}. It ends with this region, and need not be closed.
     *
     * @throws IndexOutOfBoundsException if the tensor is not inside this region
     */
    Region slice(long offset, TensorType type);

    /**
     * Returns a view of the same bytes with another type.
     *
     * @throws IllegalArgumentException unless the type's size is exactly this region's (at most, for byte strings)
     */
    Region withType(TensorType type);

    /** Returns a view that refuses writes, as does every import of its handles. */
    Region asReadOnly();

    /** Returns a second reference to the same bytes, which outlives this one and which the caller must close. */
    Region retain();

    /**
     * Fills {@code destination} from this region's bytes at {@code offset}.
     *
     * @throws IndexOutOfBoundsException if this region has fewer bytes from there than {@code destination}
     */
    void read(long offset, MemorySegment destination);

    /**
     * Copies all of {@code source} into this region at {@code offset}.
     *
     * @throws IndexOutOfBoundsException if it does not fit
     * @throws AccessDeniedException if this region is read-only
     */
    void write(long offset, MemorySegment source);

    /** Copies all of {@code source}, which may be on any device or overlap it, to the start of this region. */
    void copyFrom(Region source);

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(MemorySegment source) {
        write(0, source);
    }

    /** Copies the remaining bytes of {@code source} to the start of this region, and advances its position. */
    default void copyFrom(ByteBuffer source) {
        copyFrom(MemorySegment.ofBuffer(source));
        source.position(source.limit());
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(byte[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(short[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(int[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(long[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(float[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of {@code source} to the start of this region. */
    default void copyFrom(double[] source) {
        copyFrom(MemorySegment.ofArray(source));
    }

    /** Copies all of this region to the start of {@code destination}, which may be on any device. */
    default void copyTo(Region destination) {
        destination.copyFrom(this);
    }

    /** Copies all of this region to the start of {@code destination}. */
    void copyTo(MemorySegment destination);

    /** Copies all of this region to the position of {@code destination}, and advances it. */
    default void copyTo(ByteBuffer destination) {
        copyTo(MemorySegment.ofBuffer(destination));
        destination.position(destination.position() + (int) size());
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(byte[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(short[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(int[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(long[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(float[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /** Copies all of this region to the start of {@code destination}. */
    default void copyTo(double[] destination) {
        copyTo(MemorySegment.ofArray(destination));
    }

    /**
     * Returns a handle that any number of processes may import while someone holds the memory. It pins nothing, so keep
     * this region open until they have, or use {@link #transfer()}. For device memory it first waits for queued work: see
     * {@link #orderAfter}.
     */
    Handle export();

    /** Calls {@link #transfer(Duration)} with the {@link Memport.Builder#transferTimeout}. */
    Handle transfer();

    /**
     * Returns a handle that carries a reference of its own, which its first import takes over; a second import throws.
     * Unclaimed, it expires after {@code timeout}. This region stays open, and closing it does not cancel the transfer.
     * For device memory it waits as {@link #export()} does.
     */
    Handle transfer(Duration timeout);

    /**
     * Drops this reference, and never waits for another process. An importer of device memory first waits for the work
     * that it has queued. If a native call is using {@link #segment()} just then, the reference goes when that ends.
     * Closing a view ends only that view and those made from it.
     */
    @Override
    void close();
}
