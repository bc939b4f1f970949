package dev.memport.internal.handle;

import dev.memport.Handle;
import dev.memport.TensorType;
import java.util.Arrays;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The fields of a handle. Its arrays are never changed or given to a user.
 *
 * @param cell where a transfer's ticket lies in the ledger
 * @param ticket the value that lies there until the transfer is claimed
 * @param declaredType null for plain bytes
 * @param token the exporter's pending work, or no bytes
 */
@SuppressWarnings("ArrayRecordComponent") // equals and hashCode compare the encoded form.
public record HandleData(
        Kind kind,
        boolean isReadOnly,
        UUID machine,
        String provider,
        UUID deviceId,
        String namespace,
        long ledgerId,
        long slab,
        long block,
        long cell,
        long ticket,
        long offset,
        long size,
        @Nullable TensorType declaredType,
        byte[] rawBytes,
        byte[] token)
        implements Handle {
    public static final byte[] NO_BYTES = {};
    public static final int MAX_TOKEN_BYTES = 128;

    /** A constant's position is its code. */
    public enum Kind {
        EMPTY,
        EXPORT,
        TRANSFER,
        RAW
    }

    /** Returns a handle that no ledger knows: an empty region's, or a foreign peer's. */
    public static HandleData uncounted(
            Kind kind,
            boolean readOnly,
            UUID machine,
            String provider,
            UUID device,
            byte[] raw,
            long offset,
            TensorType type) {
        return new HandleData(
                kind,
                readOnly,
                machine,
                provider,
                device,
                "",
                0,
                0,
                0,
                0,
                0,
                offset,
                type.byteSize(),
                type,
                raw,
                NO_BYTES);
    }

    @Override
    public TensorType type() {
        return declaredType == null ? TensorType.bytes(size) : declaredType;
    }

    @Override
    public boolean isTransfer() {
        return kind == Kind.TRANSFER;
    }

    @Override
    public byte[] raw() {
        return rawBytes.clone();
    }

    @Override
    public byte[] toBytes() {
        return HandleBytes.encode(this);
    }

    @Override
    public String toString() {
        return HandleText.encode(toBytes());
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof HandleData that && Arrays.equals(toBytes(), that.toBytes());
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(toBytes());
    }
}
