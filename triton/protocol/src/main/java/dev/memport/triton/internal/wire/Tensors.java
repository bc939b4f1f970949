package dev.memport.triton.internal.wire;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.memport.Capability;
import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Triton's names and layouts for tensors. */
public final class Tensors {
    /** The most bytes that one message can carry. */
    public static final int MAX_INLINE_BYTES = Integer.MAX_VALUE - 8;

    private static final ValueLayout.OfInt LENGTH = ValueLayout.JAVA_INT_UNALIGNED.withOrder(LITTLE_ENDIAN);
    private static final Map<String, ElementType> BY_NAME = Map.ofEntries(
            Map.entry("BOOL", ElementType.BOOL),
            Map.entry("INT8", ElementType.INT8),
            Map.entry("UINT8", ElementType.UINT8),
            Map.entry("INT16", ElementType.INT16),
            Map.entry("UINT16", ElementType.UINT16),
            Map.entry("INT32", ElementType.INT32),
            Map.entry("UINT32", ElementType.UINT32),
            Map.entry("INT64", ElementType.INT64),
            Map.entry("UINT64", ElementType.UINT64),
            Map.entry("FP16", ElementType.FLOAT16),
            Map.entry("BF16", ElementType.BFLOAT16),
            Map.entry("FP32", ElementType.FLOAT32),
            Map.entry("FP64", ElementType.FLOAT64),
            Map.entry("BYTES", ElementType.BYTE_STRING));
    private static final Map<ElementType, String> NAMES =
            BY_NAME.entrySet().stream().collect(Collectors.toMap(Map.Entry::getValue, Map.Entry::getKey));

    private Tensors() {}

    public static String datatype(ElementType type) {
        String name = NAMES.get(type);
        if (name == null) {
            throw new IllegalArgumentException("Triton has no datatype for " + type + "; view it as another type");
        }
        return name;
    }

    public static @Nullable ElementType findElementType(String datatype) {
        return BY_NAME.get(datatype);
    }

    public static ElementType elementType(String datatype) {
        ElementType type = BY_NAME.get(datatype);
        if (type == null) {
            throw Errors.invalid("unknown datatype " + Errors.quote(datatype));
        }
        return type;
    }

    /** Returns the datatype as a model's configuration spells it. */
    public static String configName(ElementType type) {
        return "TYPE_" + (type == ElementType.BYTE_STRING ? "STRING" : datatype(type));
    }

    public static ElementType fromConfigName(String name) {
        return elementType(name.replace("TYPE_STRING", "BYTES").replace("TYPE_", ""));
    }

    public static List<Long> list(long[] shape) {
        List<Long> list = new ArrayList<>(shape.length);
        for (long dimension : shape) {
            list.add(dimension);
        }
        return list;
    }

    /** Returns the type that a peer describes. */
    public static TensorType type(String tensor, ElementType elementType, List<Long> shape) {
        try {
            long[] dimensions = new long[shape.size()];
            for (int axis = 0; axis < dimensions.length; axis++) {
                dimensions[axis] = shape.get(axis);
            }
            return TensorType.of(elementType, dimensions);
        } catch (IllegalArgumentException e) {
            throw Errors.invalid("invalid shape for tensor " + Errors.quote(tensor) + ": " + e.getMessage());
        }
    }

    /** Returns a little-endian copy of a region's bytes. */
    public static ByteBuffer copyOut(Region region) {
        if (region.size() > MAX_INLINE_BYTES) {
            throw Errors.invalid("a tensor of " + region.size() + " bytes is too large to copy; use shared memory");
        }
        byte[] bytes = new byte[(int) region.size()];
        region.copyTo(bytes);
        return ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN);
    }

    /** Returns how many of a region's bytes a tensor takes. Only byte strings have to be read for that. */
    public static long sizeIn(String tensor, Region region, TensorType type) {
        if (type.elementType() != ElementType.BYTE_STRING) {
            return type.byteSize();
        }
        if (region.size() == 0 || !region.device().capabilities().contains(Capability.HOST_READABLE)) {
            return packedSize(tensor, MemorySegment.ofBuffer(copyOut(region)), type.elementCount());
        }
        try (Arena arena = Arena.ofConfined()) {
            return packedSize(tensor, region.segment(arena), type.elementCount());
        }
    }

    public static List<byte[]> byteStrings(String tensor, ByteBuffer packed, long count) {
        MemorySegment bytes = MemorySegment.ofBuffer(packed);
        List<byte[]> elements = new ArrayList<>();
        for (long start = 0; elements.size() < count; ) {
            long end = endOfString(tensor, bytes, start);
            start += LENGTH.byteSize();
            elements.add(bytes.asSlice(start, end - start).toArray(ValueLayout.JAVA_BYTE));
            start = end;
        }
        return elements;
    }

    private static long packedSize(String tensor, MemorySegment bytes, long count) {
        long end = 0;
        for (long element = 0; element < count; element++) {
            end = endOfString(tensor, bytes, end);
        }
        return end;
    }

    private static long endOfString(String tensor, MemorySegment bytes, long start) {
        long end = start + LENGTH.byteSize();
        if (end <= bytes.byteSize()) {
            end += Integer.toUnsignedLong(bytes.get(LENGTH, start));
        }
        if (end > bytes.byteSize()) {
            throw Errors.invalid("incomplete string data for tensor " + Errors.quote(tensor) + ": the element at byte "
                    + start + " ends past its " + bytes.byteSize()
                    + " bytes; give each element a 4-byte length and then its bytes");
        }
        return end;
    }
}
