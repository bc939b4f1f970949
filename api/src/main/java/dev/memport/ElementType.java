package dev.memport;

import java.util.Locale;

/** The type of a tensor's elements, little-endian. Later releases may add constants, at the end. */
public enum ElementType {
    // A constant's position is its code in handles and channels.
    /** One byte, 0 or 1. */
    BOOL(1),
    /** Signed 8-bit integer. */
    INT8(1),
    /** Unsigned 8-bit integer: the type of plain bytes. */
    UINT8(1),
    /** Signed 16-bit integer. */
    INT16(2),
    /** Unsigned 16-bit integer. */
    UINT16(2),
    /** Signed 32-bit integer. */
    INT32(4),
    /** Unsigned 32-bit integer. */
    UINT32(4),
    /** Signed 64-bit integer. */
    INT64(8),
    /** Unsigned 64-bit integer. */
    UINT64(8),
    /** IEEE half precision. */
    FLOAT16(2),
    /** The upper half of a {@link #FLOAT32}. */
    BFLOAT16(2),
    /** IEEE single precision. */
    FLOAT32(4),
    /** IEEE double precision. */
    FLOAT64(8),
    /** Two {@link #FLOAT32}, real part first. */
    COMPLEX64(8),
    /** Two {@link #FLOAT64}, real part first. */
    COMPLEX128(16),
    /** C's {@code long double}, as in NumPy: padded extended precision on x86-64, IEEE quad precision on aarch64. */
    FLOAT128(16),
    /** Two {@link #FLOAT128}, real part first. */
    COMPLEX256(32),
    /**
     * Triton's {@code BYTES}: a 32-bit length and then that many bytes, packed in C order. The shape gives only the
     * least size of such a tensor, so allocate by size and then call {@link Region#withType}.
     */
    BYTE_STRING(4);

    private final int byteSize;

    ElementType(int byteSize) {
        this.byteSize = byteSize;
    }

    /** Returns the bytes in one element; for {@link #BYTE_STRING}, in an empty one. */
    public int byteSize() {
        return byteSize;
    }

    /** Returns the name in lower case, which is NumPy's name wherever NumPy has the type. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
