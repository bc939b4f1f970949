package dev.memport.triton.grpc.internal;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DiscardUnknownFieldsParser;
import com.google.protobuf.Message;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import dev.memport.triton.grpc.internal.proto.Messages.Contents;
import dev.memport.triton.internal.wire.Errors;
import java.io.IOException;

/** Parses a peer's message in memory proportional to its size. */
final class Protobuf {
    /** Two bytes can spell a nested message that takes a hundred on the heap, and one a dimension that takes eight. */
    private static final int MAX_VALUES = 100_000;

    private Protobuf() {}

    /** The result's byte fields are views of {@code bytes}, which must not change. */
    @SuppressWarnings("unchecked")
    static <M extends Message> M parse(M prototype, byte[] bytes) {
        try {
            if (bytes.length > MAX_VALUES) {
                countValues(prototype.getDescriptorForType(), CodedInputStream.newInstance(bytes), 0);
            }
            CodedInputStream in = UnsafeByteOperations.unsafeWrap(bytes).newCodedInput();
            in.enableAliasing(true);
            Message message = DiscardUnknownFieldsParser.wrap(prototype.getParserForType())
                    .parseFrom(in);
            in.checkLastTagWas(0);
            return (M) message;
        } catch (IOException e) {
            throw Errors.internal("failed to parse the message: " + e.getMessage());
        }
    }

    /** No message type contains itself, so this recursion is shallow. */
    private static long countValues(Descriptor type, CodedInputStream in, long before) throws IOException {
        long count = before;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            FieldDescriptor field = type.findFieldByNumber(WireFormat.getTagFieldNumber(tag));
            count++;
            if (field == null || WireFormat.getTagWireType(tag) != WireFormat.WIRETYPE_LENGTH_DELIMITED) {
                in.skipField(tag);
            } else if (hasValues(field)) {
                int outer = in.pushLimit(in.readRawVarint32());
                count = countValues(field.getMessageType(), in, count);
                in.popLimit(outer);
            } else {
                int length = in.readRawVarint32();
                in.skipRawBytes(length);
                count += field.isPackable() ? length : 0;
            }
            if (count > MAX_VALUES) {
                throw Errors.invalid("the message has more than " + MAX_VALUES + " values outside tensors' contents");
            }
        }
        return count;
    }

    private static boolean hasValues(FieldDescriptor field) {
        return field.getType() == FieldDescriptor.Type.MESSAGE
                && !field.getMessageType().equals(Contents.getDescriptor());
    }
}
