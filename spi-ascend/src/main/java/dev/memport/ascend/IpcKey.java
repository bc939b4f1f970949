package dev.memport.ascend;

import dev.memport.InvalidHandleException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** An export's key. It ends at a NUL as C text does, but some products make it binary, so it is never a String. */
final class IpcKey {
    static final int SIZE = 65;

    private final byte[] bytes = new byte[SIZE];

    /** Ignores what follows the NUL, which a peer may have left uninitialised. */
    IpcKey(byte[] raw) {
        if (raw.length != SIZE) {
            throw new InvalidHandleException("An Ascend key has " + SIZE + " bytes, and this one has " + raw.length
                    + "; pass the whole buffer that aclrtIpcMemGetExportKey filled");
        }
        int length = 0;
        while (length < SIZE && raw[length] != 0) {
            length++;
        }
        if (length == 0 || length == SIZE) {
            throw new InvalidHandleException("This Ascend key " + (length == 0 ? "is empty" : "has no closing NUL")
                    + "; pass the bytes that aclrtIpcMemGetExportKey gave, unchanged");
        }
        System.arraycopy(raw, 0, bytes, 0, length);
    }

    byte[] bytes() {
        return bytes.clone();
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof IpcKey that && Arrays.equals(bytes, that.bytes);
    }

    @Override
    public int hashCode() {
        return Arrays.hashCode(bytes);
    }
}
