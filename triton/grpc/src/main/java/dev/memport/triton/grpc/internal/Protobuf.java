package dev.memport.triton.grpc.internal;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.DiscardUnknownFieldsParser;
import com.google.protobuf.Message;
import com.google.protobuf.WireFormat;
import dev.memport.triton.internal.wire.Errors;
import java.io.IOException;

/** Parses a peer's message in memory proportional to its size. */
final class Protobuf {
    /** Two bytes can spell a nested message that takes a hundred on the heap. */
    private static final int MAX_NESTED_MESSAGES = 100_000;

    private Protobuf() {}

    @SuppressWarnings("unchecked")
    static <M extends Message> M parse(M prototype, byte[] bytes) {
        try {
            if (bytes.length > 2 * MAX_NESTED_MESSAGES) {
                countNested(prototype.getDescriptorForType(), CodedInputStream.newInstance(bytes), 0);
            }
            return (M) DiscardUnknownFieldsParser.wrap(prototype.getParserForType())
                    .parseFrom(bytes);
        } catch (IOException e) {
            throw Errors.internal("failed to parse the message: " + e.getMessage());
        }
    }

    /** No message type contains itself, so this recursion is shallow. */
    private static int countNested(Descriptor type, CodedInputStream in, int before) throws IOException {
        int count = before;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            FieldDescriptor field = type.findFieldByNumber(WireFormat.getTagFieldNumber(tag));
            if (field == null
                    || field.getType() != FieldDescriptor.Type.MESSAGE
                    || WireFormat.getTagWireType(tag) != WireFormat.WIRETYPE_LENGTH_DELIMITED) {
                in.skipField(tag);
            } else if (++count > MAX_NESTED_MESSAGES) {
                throw Errors.invalid("the message has more than " + MAX_NESTED_MESSAGES + " tensors and parameters");
            } else {
                int outer = in.pushLimit(in.readRawVarint32());
                count = countNested(field.getMessageType(), in, count);
                in.popLimit(outer);
            }
        }
        return count;
    }
}
