package dev.memport.triton;

import dev.memport.ElementType;
import dev.memport.triton.internal.wire.Tensors;
import java.util.List;

/**
 * An input or output that a model declares.
 *
 * @param name the tensor's name
 * @param elementType the type of its elements
 * @param shape its dimensions, with {@link #ANY} for each that varies
 */
public record TensorSpec(String name, ElementType elementType, List<Long> shape) {
    /** A dimension of any length. */
    public static final long ANY = -1;

    /** Throws {@link IllegalArgumentException} for an element type that Triton lacks, or a dimension below -1. */
    public TensorSpec {
        Tensors.datatype(elementType);
        shape = List.copyOf(shape);
        if (shape.stream().anyMatch(dimension -> dimension < ANY)) {
            throw new IllegalArgumentException(
                    "Tensor '" + name + "' has the shape " + shape + "; use -1 for a dimension that varies");
        }
    }

    /** Calls the constructor with the dimensions as a list. */
    public static TensorSpec of(String name, ElementType elementType, long... shape) {
        return new TensorSpec(name, elementType, Tensors.list(shape));
    }
}
