package dev.memport.numba;

import dev.memport.Device;
import dev.memport.InvalidHandleException;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.format.Dtypes;
import dev.memport.numba.internal.format.Values;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * A {@code __cuda_array_interface__} description, for Python that is embedded in this process. Its address means nothing
 * in any other, and it keeps no memory alive. Immutable.
 */
public final class CudaArrayInterface {
    private static final long VERSION = 3;
    private static final long NO_STREAM = 0;
    private static final long LEGACY_STREAM = 1;

    private final long address;
    private final TensorType type;
    private final boolean readOnly;
    private final long stream;

    private CudaArrayInterface(long address, TensorType type, boolean readOnly, long stream) {
        Dtypes.requireInNumpy(type.elementType());
        this.address = type.byteSize() == 0 ? 0 : address;
        this.type = type;
        this.readOnly = readOnly;
        this.stream = stream;
    }

    /**
     * Waits for the device and describes a region, with no stream. Keep the region open while the description is used.
     *
     * @throws IllegalArgumentException if the region is not on a CUDA device, or NumPy lacks its element type
     * @throws IllegalStateException if it is closed
     */
    public static CudaArrayInterface of(Region region) {
        Gpu.of(region.device()).synchronize();
        return describe(region, region.address(), NO_STREAM);
    }

    /**
     * Describes a region under the rules of {@link #of(Region)}, but does not wait: the consumer orders its work after
     * {@code stream}, which must outlive the description. 0 is the legacy default stream.
     */
    public static CudaArrayInterface of(Region region, long stream) {
        Gpu.requireCuda(region.device().provider(), "The region");
        return describe(region, region.address(stream), stream == 0 ? LEGACY_STREAM : stream);
    }

    /**
     * Reads a description of version 0 to 3. A tuple may be a list or an array, and {@code None} is null.
     *
     * @throws InvalidHandleException if it is malformed or masked, or has a dtype that memport lacks
     */
    public static CudaArrayInterface fromMap(Map<?, ?> description) {
        try {
            return read(description);
        } catch (IllegalArgumentException e) {
            throw new InvalidHandleException("Cannot read the __cuda_array_interface__: " + e.getMessage(), e);
        }
    }

    /** Returns the description, of version 3 and unmodifiable. Tuples are lists, and {@code None} is null. */
    public Map<String, @Nullable Object> toMap() {
        Map<String, @Nullable Object> map = new LinkedHashMap<>();
        map.put("shape", Arrays.stream(type.shape()).boxed().toList());
        boolean implied = type.isCOrder();
        map.put(
                "strides",
                implied ? null : Arrays.stream(type.strides()).boxed().toList());
        map.put("typestr", Dtypes.typestr(type.elementType()));
        map.put("data", List.of(address, readOnly));
        map.put("stream", stream == NO_STREAM ? null : Long.valueOf(stream));
        map.put("version", VERSION);
        return Collections.<String, @Nullable Object>unmodifiableMap(map);
    }

    /** Returns the address of the element at index zero, or 0 if there are no elements. */
    public long address() {
        return address;
    }

    /** Returns the array's type. */
    public TensorType type() {
        return type;
    }

    /** Tells whether the consumer must not write. */
    public boolean isReadOnly() {
        return readOnly;
    }

    /** Returns the stream whose work completes the data: 1 is the legacy default stream, and 2 the per-thread one. */
    public OptionalLong stream() {
        return stream == NO_STREAM ? OptionalLong.empty() : OptionalLong.of(stream);
    }

    /**
     * Makes a region of the array, under the rules of {@link Device#adopt}. If the description names a stream, this first
     * waits for the device. For an array with no elements, {@code onReleased} runs at once. The caller closes the region.
     *
     * @throws IllegalArgumentException if the array is not inside one shareable allocation of {@code device}
     */
    public Region adopt(Device device, Runnable onReleased) {
        Objects.requireNonNull(onReleased, "onReleased");
        Gpu gpu = Gpu.of(device);
        if (stream != NO_STREAM) {
            // This covers the stream, and gives the driver no pointer that only the description vouches for.
            gpu.synchronize();
        }
        if (address == 0) {
            Region empty = device.allocate(type);
            onReleased.run();
            return empty;
        }
        try (Region bytes = device.adopt(address - type.originOffset(), type.byteSize(), onReleased)) {
            Region typed = bytes.withType(type);
            return (readOnly ? typed.asReadOnly() : typed).retain();
        }
    }

    @Override
    public String toString() {
        return toMap().toString();
    }

    private static CudaArrayInterface describe(Region region, long start, long stream) {
        return new CudaArrayInterface(start + region.type().originOffset(), region.type(), region.isReadOnly(), stream);
    }

    private static CudaArrayInterface read(Map<?, ?> map) {
        long version = Values.integer(map.get("version"), "version");
        Values.require(version >= 0 && version <= VERSION, "version " + version + " is not one of 0 to " + VERSION);
        Values.require(map.get("mask") == null, "it has a mask; fill the masked elements and drop it");
        TensorType type = Values.tensor(
                Dtypes.parse(Values.text(map.get("typestr"), "typestr")), map.get("shape"), map.get("strides"));

        List<?> data = Values.tuple(map.get("data"), "data", 2);
        if (!(data.get(1) instanceof Boolean readOnly)) {
            throw new IllegalArgumentException("the second item of data must be a bool");
        }
        // Before version 2, an empty array's pointer could be anything, even None.
        long address = type.byteSize() == 0 ? 0 : Values.integer(data.getFirst(), "the pointer");
        Values.require(
                type.byteSize() == 0
                        || (address > type.originOffset() && address - type.originOffset() + type.byteSize() > 0),
                type + " cannot lie at address " + address);

        Object given = map.get("stream");
        long stream = given == null ? NO_STREAM : Values.integer(given, "stream");
        Values.require(given == null || stream > 0, "stream " + stream + " is not allowed; use None, 1, 2 or a handle");
        return new CudaArrayInterface(address, type, readOnly, stream);
    }
}
