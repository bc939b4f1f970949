package dev.memport.triton.grpc.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.FieldDescriptor;
import dev.memport.ElementType;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.grpc.internal.proto.Messages.Contents;
import dev.memport.triton.grpc.internal.proto.Messages.InferTensor;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Tensors;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.function.ToLongFunction;

/** Lays out a tensor that came element by element, in its {@code contents} field. */
final class TypedContents {
    /** In the order of the fields of {@link Contents}. */
    private static final List<String> DATATYPES =
            List.of("BOOL", "INT32", "INT64", "UINT32", "UINT64", "FP32", "FP64", "BYTES");

    private TypedContents() {}

    /** Throws if an input has elements in the field of another datatype. */
    static void requireOwnField(InferTensor input, String description) {
        // The narrow integers travel as 32 bits.
        String own = input.getDatatype().replace("INT8", "INT32").replace("INT16", "INT32");
        for (FieldDescriptor field : Contents.getDescriptor().getFields()) {
            String datatype = DATATYPES.get(field.getIndex());
            if (!datatype.equals(own) && input.getContents().getRepeatedFieldCount(field) > 0) {
                throw Errors.invalid("unexpected explicit tensor data for input tensor " + description + " of type '"
                        + datatype + "', expected datatype " + Errors.quote(input.getDatatype()));
            }
        }
    }

    static ByteBuffer bytes(InferTensor tensor) {
        Contents contents = tensor.getContents();
        ElementType type = Tensors.elementType(tensor.getDatatype());
        return switch (type) {
            case BOOL -> pack(tensor, type, contents.getBoolsList(), flag -> flag ? 1 : 0);
            case INT8, INT16, INT32 -> pack(tensor, type, contents.getIntsList(), Integer::longValue);
            case UINT8, UINT16, UINT32 -> pack(tensor, type, contents.getUnsignedIntsList(), Integer::toUnsignedLong);
            case INT64 -> pack(tensor, type, contents.getLongsList(), Long::longValue);
            case UINT64 -> pack(tensor, type, contents.getUnsignedLongsList(), Long::longValue);
            case FLOAT32 -> pack(tensor, type, contents.getFloatsList(), Float::floatToRawIntBits);
            case FLOAT64 -> pack(tensor, type, contents.getDoublesList(), Double::doubleToRawLongBits);
            case BYTE_STRING ->
                ByteBuffer.wrap(ByteStrings.pack(contents.getStringsList().stream()
                        .map(ByteString::toByteArray)
                        .toList()));
            // Half precision has no field, so the check of the size refuses any but an empty tensor.
            default -> ByteBuffer.allocate(0);
        };
    }

    private static <T> ByteBuffer pack(InferTensor tensor, ElementType type, List<T> elements, ToLongFunction<T> bits) {
        int width = type.byteSize();
        if (elements.size() > Tensors.MAX_INLINE_BYTES / width) {
            throw Errors.invalid("tensor " + Errors.quote(tensor.getName()) + " is too large; use shared memory");
        }
        ByteBuffer bytes = ByteBuffer.allocate(elements.size() * width).order(ByteOrder.LITTLE_ENDIAN);
        for (T element : elements) {
            long value = bits.applyAsLong(element);
            if (!fits(type, value)) {
                throw Errors.invalid(value + " is out of range for " + tensor.getDatatype() + " in tensor "
                        + Errors.quote(tensor.getName()));
            }
            switch (width) {
                case Byte.BYTES -> bytes.put((byte) value);
                case Short.BYTES -> bytes.putShort((short) value);
                case Integer.BYTES -> bytes.putInt((int) value);
                default -> bytes.putLong(value);
            }
        }
        return bytes.flip();
    }

    private static boolean fits(ElementType type, long value) {
        return switch (type) {
            case INT8 -> value == (byte) value;
            case INT16 -> value == (short) value;
            case UINT8, UINT16 -> value >>> (type.byteSize() * Byte.SIZE) == 0;
            default -> true;
        };
    }
}
