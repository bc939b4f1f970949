package dev.memport.cli.npy;

import dev.memport.ElementType;
import org.jspecify.annotations.Nullable;

/** NumPy's codes for element types, such as {@code f4}, without their byte order. */
final class Dtypes {
    private Dtypes() {}

    /** Returns null if NumPy has no such type. */
    static @Nullable String codeOf(ElementType type) {
        String kind = switch (type) {
            case BOOL -> "b";
            case INT8, INT16, INT32, INT64 -> "i";
            case UINT8, UINT16, UINT32, UINT64 -> "u";
            case FLOAT16, FLOAT32, FLOAT64, FLOAT128 -> "f";
            case COMPLEX64, COMPLEX128, COMPLEX256 -> "c";
            case BFLOAT16, BYTE_STRING -> null;
        };
        return kind == null ? null : kind + type.byteSize();
    }

    static ElementType typeOf(String code) throws NpyException {
        for (ElementType type : ElementType.values()) {
            if (code.equals(codeOf(type))) {
                return type;
            }
        }
        String kind = switch (code.isEmpty() ? ' ' : code.charAt(0)) {
            case 'O' -> "an object array";
            case 'S', 'U' -> "a string array";
            case 'M' -> "a datetime array";
            case 'm' -> "a timedelta array";
            case 'V' -> "a void array";
            default -> "an array of an unknown type";
        };
        throw new NpyException("it holds " + kind + " (" + code + "), and memport takes only numbers and booleans."
                + " Convert it with astype or view.");
    }

    /** Returns the size of the words whose bytes a byte order arranges: a complex number has two. */
    static int wordBytes(ElementType type) {
        return switch (type) {
            case COMPLEX64, COMPLEX128, COMPLEX256 -> type.byteSize() / 2;
            default -> type.byteSize();
        };
    }
}
