package dev.memport.numba.internal.format;

import dev.memport.ElementType;

/** NumPy's names for element types, such as {@code <f4}. */
public final class Dtypes {
    private static final char NO_KIND = '?';

    private Dtypes() {}

    public static void requireInNumpy(ElementType type) {
        if (kind(type) == NO_KIND) {
            throw new IllegalArgumentException("NumPy has no " + type + "; view the region as integers with withType");
        }
    }

    public static String typestr(ElementType type) {
        return byteOrder(type) + code(type);
    }

    /** Reads a typestr, whose byte order may be left out. */
    public static ElementType parse(String typestr) {
        boolean ordered = !typestr.isEmpty() && "<>|=".indexOf(typestr.charAt(0)) >= 0;
        for (ElementType type : ElementType.values()) {
            if (kind(type) != NO_KIND && code(type).equals(ordered ? typestr.substring(1) : typestr)) {
                Values.require(
                        typestr.charAt(0) != '>' || type.byteSize() == 1,
                        "dtype '" + typestr + "' is big-endian; convert the array to little-endian");
                return type;
            }
        }
        throw new IllegalArgumentException(
                "dtype " + Values.quote(typestr) + " is no bool or plain number; view the array as uint8");
    }

    static String byteOrder(ElementType type) {
        return type.byteSize() == 1 ? "|" : "<";
    }

    static String code(ElementType type) {
        return kind(type) + Integer.toString(type.byteSize());
    }

    static char kind(ElementType type) {
        return switch (type) {
            case BOOL -> 'b';
            case INT8, INT16, INT32, INT64 -> 'i';
            case UINT8, UINT16, UINT32, UINT64 -> 'u';
            case FLOAT16, FLOAT32, FLOAT64, FLOAT128 -> 'f';
            case COMPLEX64, COMPLEX128, COMPLEX256 -> 'c';
            default -> NO_KIND;
        };
    }
}
