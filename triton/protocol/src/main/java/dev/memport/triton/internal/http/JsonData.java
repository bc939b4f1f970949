package dev.memport.triton.internal.http;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Tensors;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import tools.jackson.core.JsonGenerator;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;

/** A tensor's elements spelt out in JSON. */
final class JsonData {
    private JsonData() {}

    static void write(JsonGenerator out, String name, TensorType type, ByteBuffer contents) {
        ElementType element = type.elementType();
        requireSpelling(element, "sending", "tensor " + name);
        ByteBuffer bytes = contents.slice().order(LITTLE_ENDIAN);
        out.writeArrayPropertyStart("data");
        if (element == ElementType.BYTE_STRING) {
            Tensors.byteStrings(name, bytes, type.elementCount())
                    .forEach(string -> out.writeString(text(name, string)));
        } else {
            while (bytes.hasRemaining()) {
                writeNumber(out, element, bytes);
            }
        }
        out.writeEndArray();
    }

    /** Reads flat or nested arrays. */
    static ByteBuffer read(String name, TensorType type, ByteBuffer text) {
        ElementType element = type.elementType();
        requireSpelling(element, "receiving", "input " + name);
        // An element takes two characters or more, which bounds what a false shape can make this allocate.
        long room = type.byteSize() + (element == ElementType.BYTE_STRING ? text.remaining() : 0);
        if (type.elementCount() > text.remaining() / 2 || room > Tensors.MAX_INLINE_BYTES) {
            throw wrongCount();
        }
        ByteBuffer bytes = ByteBuffer.allocate((int) room).order(LITTLE_ENDIAN);
        long count = Json.read(text, parser -> {
            long seen = 0;
            for (JsonToken token = parser.nextToken(); token != null; token = parser.nextToken()) {
                if (token != JsonToken.START_ARRAY && token != JsonToken.END_ARRAY) {
                    if (++seen > type.elementCount()) {
                        throw wrongCount();
                    }
                    readElement(parser, element, bytes);
                }
            }
            return seen;
        });
        if (count != type.elementCount()) {
            throw wrongCount();
        }
        return bytes.flip();
    }

    private static void writeNumber(JsonGenerator out, ElementType element, ByteBuffer bytes) {
        switch (element) {
            case BOOL -> out.writeBoolean(bytes.get() != 0);
            case INT8 -> out.writeNumber((int) bytes.get());
            case UINT8 -> out.writeNumber(Byte.toUnsignedInt(bytes.get()));
            case INT16 -> out.writeNumber((int) bytes.getShort());
            case UINT16 -> out.writeNumber(Short.toUnsignedInt(bytes.getShort()));
            case INT32 -> out.writeNumber(bytes.getInt());
            case UINT32 -> out.writeNumber(Integer.toUnsignedLong(bytes.getInt()));
            case INT64 -> out.writeNumber(bytes.getLong());
            case UINT64 -> out.writeNumber(Long.toUnsignedString(bytes.getLong()));
            // Peers read a double and then narrow it, so a float's shortest digits could be rounded twice.
            case FLOAT32 -> out.writeNumber((double) bytes.getFloat());
            default -> out.writeNumber(bytes.getDouble());
        }
    }

    private static void readElement(JsonParser parser, ElementType element, ByteBuffer bytes) {
        JsonToken token = parser.currentToken();
        switch (element) {
            case BOOL -> {
                expect(token.isBoolean(), "boolean");
                bytes.put((byte) (parser.getBooleanValue() ? 1 : 0));
            }
            case INT8 -> bytes.put((byte) integer(parser, element, true));
            case UINT8 -> bytes.put((byte) integer(parser, element, false));
            case INT16 -> bytes.putShort((short) integer(parser, element, true));
            case UINT16 -> bytes.putShort((short) integer(parser, element, false));
            case INT32 -> bytes.putInt((int) integer(parser, element, true));
            case UINT32 -> bytes.putInt((int) integer(parser, element, false));
            case INT64 -> bytes.putLong(integer(parser, element, true));
            case UINT64 -> bytes.putLong(integer(parser, element, false));
            case FLOAT32 -> bytes.putFloat((float) real(parser));
            case FLOAT64 -> bytes.putDouble(real(parser));
            default -> {
                expect(token == JsonToken.VALUE_STRING, "string");
                byte[] string = parser.getString().getBytes(UTF_8);
                bytes.putInt(string.length).put(string);
            }
        }
    }

    private static double real(JsonParser parser) {
        expect(parser.currentToken().isNumeric(), "number");
        return parser.getDoubleValue();
    }

    private static long integer(JsonParser parser, ElementType element, boolean signed) {
        expect(parser.currentToken() == JsonToken.VALUE_NUMBER_INT, signed ? "signed-integer" : "unsigned-integer");
        int spareBits = Long.SIZE - element.byteSize() * Byte.SIZE;
        if (parser.getNumberType() == JsonParser.NumberType.BIG_INTEGER) {
            BigInteger number = parser.getBigIntegerValue();
            if (element == ElementType.UINT64 && number.signum() > 0 && number.bitLength() <= Long.SIZE) {
                return number.longValue();
            }
        } else {
            long number = parser.getLongValue();
            long shifted = number << spareBits;
            if (signed ? shifted >> spareBits == number : number >= 0 && shifted >>> spareBits == number) {
                return number;
            }
        }
        throw unreadable(Errors.quote(parser.getString()) + " is out of range for " + Tensors.datatype(element));
    }

    private static String text(String tensor, byte[] string) {
        try {
            return UTF_8.newDecoder().decode(ByteBuffer.wrap(string)).toString();
        } catch (CharacterCodingException e) {
            throw Errors.invalid("tensor " + Errors.quote(tensor)
                    + " holds bytes that are not UTF-8, which JSON cannot carry; use the binary data format");
        }
    }

    private static void requireSpelling(ElementType element, String verb, String tensor) {
        if (element == ElementType.FLOAT16 || element == ElementType.BFLOAT16) {
            throw Errors.invalid(verb + " " + Tensors.datatype(element)
                    + " data via JSON is not supported. Please use the binary data format for " + tensor);
        }
    }

    private static void expect(boolean found, String kind) {
        if (!found) {
            throw unreadable(Json.mismatch(kind));
        }
    }

    private static TritonException wrongCount() {
        return unreadable("Shape does not match true shape of 'data' field");
    }

    private static TritonException unreadable(String why) {
        return Errors.internal("Unable to parse 'data': " + why);
    }
}
