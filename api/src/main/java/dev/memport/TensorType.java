package dev.memport;

import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * How a region's bytes form a tensor: an element type, a shape and strides in bytes. Immutable.
 *
 * <p>A factory throws {@link IllegalArgumentException} for a negative dimension, a rank over {@value #MAX_RANK}, or a
 * size that does not fit in 63 bits.
 */
public final class TensorType {
    /** The most dimensions that a tensor can have. */
    public static final int MAX_RANK = 32;

    private final ElementType elementType;
    private final long[] shape;
    private final long[] strides;
    private final long elementCount;
    private final long byteSize;
    private final long originOffset;

    private TensorType(ElementType elementType, long[] shape, long[] strides) {
        this.elementType = elementType;
        this.shape = shape;
        this.strides = strides;
        try {
            long count = 1;
            long before = 0;
            long span = elementType.byteSize();
            for (long dimension : shape) {
                count = dimension == 0 ? 0 : count;
            }
            for (int axis = 0; count != 0 && axis < shape.length; axis++) {
                count = Math.multiplyExact(count, shape[axis]);
                long reach = Math.multiplyExact(shape[axis] - 1, strides[axis]);
                span = Math.addExact(span, Math.absExact(reach));
                before -= Math.min(reach, 0);
            }
            elementCount = count;
            byteSize = count == 0 ? 0 : span;
            originOffset = before;
        } catch (ArithmeticException e) {
            throw tooLarge(elementType, shape);
        }
    }

    /** Returns a dense type in C order. With no dimensions it is a scalar. */
    public static TensorType of(ElementType elementType, long... shape) {
        long[] checked = checkedShape(shape);
        return new TensorType(elementType, checked, denseStrides(elementType, checked, false));
    }

    /** Returns a dense type in Fortran order. */
    public static TensorType fortran(ElementType elementType, long... shape) {
        return strided(elementType, shape, denseStrides(elementType, checkedShape(shape), true));
    }

    /** Returns a type with one stride in bytes for each dimension. Strides may be zero or negative. */
    public static TensorType strided(ElementType elementType, long[] shape, long[] strides) {
        if (shape.length != strides.length) {
            throw new IllegalArgumentException("Shape " + Arrays.toString(shape) + " needs " + shape.length
                    + " strides, but " + strides.length + " were given");
        }
        TensorType type = new TensorType(elementType, checkedShape(shape), strides.clone());
        if (elementType == ElementType.BYTE_STRING && !type.isCOrder()) {
            throw new IllegalArgumentException("Byte strings vary in length and have no strides; use TensorType.of");
        }
        return type;
    }

    /** Returns the type of a region that was given none: one dimension of {@link ElementType#UINT8}. */
    public static TensorType bytes(long size) {
        return of(ElementType.UINT8, size);
    }

    /** Returns the type of each element. */
    public ElementType elementType() {
        return elementType;
    }

    /** Returns the number of dimensions. */
    public int rank() {
        return shape.length;
    }

    /** Returns the length of one dimension, or throws {@link IndexOutOfBoundsException}. */
    public long dimension(int axis) {
        return shape[Objects.checkIndex(axis, shape.length)];
    }

    /** Returns the bytes between neighbours along one dimension, or throws {@link IndexOutOfBoundsException}. */
    public long stride(int axis) {
        return strides[Objects.checkIndex(axis, shape.length)];
    }

    /** Returns a copy of the dimensions. */
    public long[] shape() {
        return shape.clone();
    }

    /** Returns a copy of the strides, in bytes. */
    public long[] strides() {
        return strides.clone();
    }

    /** Returns the product of the dimensions. */
    public long elementCount() {
        return elementCount;
    }

    /** Returns the bytes from the start of the lowest element to the end of the highest, gaps included. */
    public long byteSize() {
        return byteSize;
    }

    /** Returns where the element at index zero lies in the region. It is 0 unless a stride is negative. */
    public long originOffset() {
        return originOffset;
    }

    /** Tells whether the elements lie in C order with no gaps. */
    public boolean isCOrder() {
        return isDense(false);
    }

    /** Tells whether the elements lie in Fortran order with no gaps. */
    public boolean isFortranOrder() {
        return isDense(true);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof TensorType that
                && elementType == that.elementType
                && Arrays.equals(shape, that.shape)
                && Arrays.equals(strides, that.strides);
    }

    @Override
    public int hashCode() {
        return Objects.hash(elementType, Arrays.hashCode(shape), Arrays.hashCode(strides));
    }

    /** Returns text such as {@code float32[3, 1080, 1920]}, with the layout if it is not C order. */
    @Override
    public String toString() {
        String layout =
                isCOrder() ? "" : isFortranOrder() ? " in Fortran order" : " strides " + Arrays.toString(strides);
        return elementType + Arrays.toString(shape) + layout;
    }

    private boolean isDense(boolean fortran) {
        long expected = elementType.byteSize();
        for (int i = 0; elementCount != 0 && i < shape.length; i++) {
            int axis = fortran ? i : shape.length - 1 - i;
            if (shape[axis] != 1 && strides[axis] != expected) {
                return false;
            }
            expected *= shape[axis];
        }
        return true;
    }

    private static long[] denseStrides(ElementType elementType, long[] shape, boolean fortran) {
        long[] strides = new long[shape.length];
        long stride = elementType.byteSize();
        for (int i = 0; i < shape.length; i++) {
            int axis = fortran ? i : shape.length - 1 - i;
            strides[axis] = stride;
            try {
                stride = Math.multiplyExact(stride, Math.max(shape[axis], 1));
            } catch (ArithmeticException e) {
                throw tooLarge(elementType, shape);
            }
        }
        return strides;
    }

    private static long[] checkedShape(long[] given) {
        if (given.length > MAX_RANK) {
            throw new IllegalArgumentException(
                    "A tensor has at most " + MAX_RANK + " dimensions, not " + given.length + "; merge some of them");
        }
        long[] shape = given.clone();
        for (long dimension : shape) {
            if (dimension < 0) {
                throw new IllegalArgumentException(
                        "Shape " + Arrays.toString(shape) + " has a negative dimension; give each its real length");
            }
        }
        return shape;
    }

    private static IllegalArgumentException tooLarge(ElementType elementType, long[] shape) {
        return new IllegalArgumentException(
                "The size of " + elementType + Arrays.toString(shape) + " overflows 63 bits; check the shape");
    }
}
