package dev.memport.triton.internal.wire;

import dev.memport.TensorType;
import dev.memport.triton.RegionRange;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An input or a result, not yet checked against any model. A result in shared memory has neither range nor bytes.
 *
 * @param range where an input lies, if it is in shared memory
 * @param bytes the contents, on the heap, if the message carries them
 * @param json whether HTTP spells the contents out
 */
public record Tensor(
        String name,
        String datatype,
        List<Long> shape,
        @Nullable RegionRange range,
        @Nullable ByteBuffer bytes,
        boolean json) {
    public static final String REGION = "shared_memory_region";
    public static final String OFFSET = "shared_memory_offset";
    public static final String BYTE_SIZE = "shared_memory_byte_size";

    public static Tensor shared(String name, TensorType type, @Nullable RegionRange range) {
        return new Tensor(name, Tensors.datatype(type.elementType()), Tensors.list(type.shape()), range, null, false);
    }

    public static Tensor inline(String name, TensorType type, ByteBuffer bytes, boolean json) {
        return new Tensor(name, Tensors.datatype(type.elementType()), Tensors.list(type.shape()), null, bytes, json);
    }

    public TensorType type() {
        return Tensors.type(name, Tensors.elementType(datatype), shape);
    }
}
