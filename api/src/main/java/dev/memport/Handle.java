package dev.memport;

import dev.memport.internal.core.RawHandles;
import dev.memport.internal.handle.HandleBytes;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.handle.HandleText;
import java.util.UUID;

/**
 * Names a region for other processes on this machine. Plain, immutable data, equal when its bytes are equal, that any
 * transport can carry as {@link #toString() text} or {@link #toBytes() bytes}. Reading one needs no {@link Memport}, and
 * does not show that its memory still exists; {@link Memport#isLive} does.
 */
public sealed interface Handle permits HandleData {
    /**
     * Reads the text form. Spaces, quotes, a byte-order mark and line ends around it are ignored.
     *
     * @throws InvalidHandleException if it is no handle, or is cut, altered or from a newer memport
     */
    static Handle parse(CharSequence text) {
        return HandleText.decode(text);
    }

    /**
     * Reads the binary form.
     *
     * @throws InvalidHandleException if it is no handle, or is cut, altered or from a newer memport
     */
    static Handle fromBytes(byte[] bytes) {
        return HandleBytes.decode(bytes);
    }

    /**
     * Wraps the vendor's own handle from a peer that knows nothing of memport. That peer does not count references, so
     * it must keep the memory valid for as long as an import is open. memport never frees or unlinks it.
     *
     * @param device the device on which the memory lives
     * @param raw a segment's name in UTF-8, CUDA's 64 bytes or Ascend's 65
     * @param offset where the region starts in the allocation that {@code raw} names
     * @param type the region's type and size; {@link TensorType#bytes} for plain bytes
     * @throws InvalidHandleException if {@code raw} is empty or has over 256 bytes; the import checks the rest
     */
    static Handle ofRaw(Device device, byte[] raw, long offset, TensorType type) {
        return RawHandles.wrap(device, raw, offset, type);
    }

    /** Returns the name of the provider that opens it. */
    String provider();

    /** Returns the {@link Device#id()} of the device on which the memory lives. */
    UUID deviceId();

    /** Returns the exporter's namespace; empty for a raw handle or an empty region. */
    String namespace();

    /** Returns the region's size in bytes. */
    long size();

    /** Returns the region's type. */
    TensorType type();

    /** Tells whether an import will be read-only. */
    boolean isReadOnly();

    /** Tells whether it came from {@link Region#transfer()}. */
    boolean isTransfer();

    /**
     * Returns the vendor's own handle of the whole allocation, for a peer that knows nothing of memport. That peer is
     * not counted, so keep the region open for it. It has no bytes if the region is empty.
     */
    byte[] raw();

    /** Returns where the region starts in the allocation that {@link #raw()} names. */
    long offset();

    /** Returns the binary form. */
    byte[] toBytes();

    /** Returns the text form: one line of URL-safe characters. */
    @Override
    String toString();
}
