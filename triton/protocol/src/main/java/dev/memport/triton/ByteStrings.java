package dev.memport.triton;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.triton.internal.wire.Tensors;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/** Packs and unpacks Triton's {@code BYTES} tensors, which memport calls {@link ElementType#BYTE_STRING}. */
public final class ByteStrings {
    private ByteStrings() {}

    /**
     * Returns the bytes of a tensor that holds {@code elements}.
     *
     * @throws ArithmeticException if they take 2 GiB or more
     */
    public static byte[] pack(List<byte[]> elements) {
        long size = 0;
        for (byte[] element : elements) {
            size += (long) Integer.BYTES + element.length;
        }
        ByteBuffer packed = ByteBuffer.allocate(Math.toIntExact(size)).order(ByteOrder.LITTLE_ENDIAN);
        elements.forEach(element -> packed.putInt(element.length).put(element));
        return packed.array();
    }

    /**
     * Returns copies of the elements of a tensor on any device, in C order.
     *
     * @throws IllegalArgumentException if the region has another element type
     * @throws TritonException if a length points past the end of the region
     */
    public static List<byte[]> unpack(Region tensor) {
        if (tensor.type().elementType() != ElementType.BYTE_STRING) {
            throw new IllegalArgumentException(
                    "The region holds " + tensor.type() + "; give it a BYTE_STRING type with Region.withType");
        }
        return Tensors.byteStrings(
                tensor.type().toString(), Tensors.copyOut(tensor), tensor.type().elementCount());
    }
}
