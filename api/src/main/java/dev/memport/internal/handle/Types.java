package dev.memport.internal.handle;

import dev.memport.ElementType;
import dev.memport.TensorType;
import org.jspecify.annotations.Nullable;

/** The rules for tensor types that handles, channels and regions share. */
public final class Types {
    private static final ElementType[] BY_CODE = ElementType.values();

    private Types() {}

    /** Returns null for a code that a later release added. */
    public static @Nullable ElementType elementType(long code) {
        return code >= 0 && code < BY_CODE.length ? BY_CODE[(int) code] : null;
    }

    /** Tells whether a region of {@code size} bytes can have this type. */
    public static boolean fits(TensorType type, long size) {
        return type.elementType() == ElementType.BYTE_STRING ? type.byteSize() <= size : type.byteSize() == size;
    }

    /** Returns the size of a region that is made from a type alone. */
    public static long sizeOf(TensorType type) {
        if (type.elementType() == ElementType.BYTE_STRING && type.elementCount() != 0) {
            throw new IllegalArgumentException(
                    "The shape of " + type + " does not give its size. Ask for a size in bytes, then call withType.");
        }
        return type.byteSize();
    }
}
