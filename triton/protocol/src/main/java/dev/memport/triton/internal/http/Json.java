package dev.memport.triton.internal.http;

import static dev.memport.triton.internal.wire.Errors.internal;
import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.triton.TritonException;
import java.io.ByteArrayOutputStream;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JacksonException;
import tools.jackson.core.JsonGenerator;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.core.ObjectReadContext;
import tools.jackson.core.ObjectWriteContext;
import tools.jackson.core.StreamReadConstraints;
import tools.jackson.core.TokenStreamFactory;
import tools.jackson.core.json.JsonFactory;
import tools.jackson.core.json.JsonReadFeature;
import tools.jackson.core.json.JsonWriteFeature;

/** A parsed JSON value, whose accessors fail in Triton's words. A tensor's {@code data} is left as text. */
final class Json {
    private static final int MAX_DEPTH = 64;
    private static final int MAX_VALUES = 100_000;
    private static final int TENSOR_DEPTH = 3;
    private static final Object NULL = new Object();
    private static final JsonFactory FACTORY = JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxNestingDepth(MAX_DEPTH)
                    .maxStringLength(Integer.MAX_VALUE)
                    .build())
            .disable(TokenStreamFactory.Feature.CHARSET_DETECTION)
            .enable(JsonReadFeature.ALLOW_NON_NUMERIC_NUMBERS)
            .disable(JsonWriteFeature.WRITE_NAN_AS_STRINGS)
            .build();

    private final String name;
    private final Object value;

    private Json(String name, Object value) {
        this.name = name;
        this.value = value;
    }

    static Json parse(ByteBuffer text) {
        return read(text, parser -> {
            parser.nextToken();
            Json root = new Reader(parser, text).value("", 0);
            if (parser.nextToken() != null) {
                throw malformed("more text follows the document");
            }
            return root;
        });
    }

    static <T> T read(ByteBuffer text, Function<JsonParser, T> reader) {
        int start = text.arrayOffset() + text.position();
        try (JsonParser parser =
                FACTORY.createParser(ObjectReadContext.empty(), text.array(), start, text.remaining())) {
            return reader.apply(parser);
        } catch (JacksonException e) {
            throw malformed(e.getOriginalMessage());
        }
    }

    static ByteBuffer write(Consumer<JsonGenerator> writer) {
        ByteArrayOutputStream text = new ByteArrayOutputStream(1024);
        try (JsonGenerator out = FACTORY.createGenerator(ObjectWriteContext.empty(), text)) {
            writer.accept(out);
        }
        return ByteBuffer.wrap(text.toByteArray());
    }

    static ByteBuffer writeObject(Consumer<JsonGenerator> members) {
        return write(out -> {
            out.writeStartObject();
            members.accept(out);
            out.writeEndObject();
        });
    }

    static <T> void writeArray(JsonGenerator out, String name, List<T> elements, Consumer<T> writer) {
        out.writeArrayPropertyStart(name);
        elements.forEach(writer);
        out.writeEndArray();
    }

    static void writeLongs(JsonGenerator out, String name, List<Long> numbers) {
        writeArray(out, name, numbers, number -> out.writeNumber(number.longValue()));
    }

    static void writeUnsigned(JsonGenerator out, String name, long number) {
        out.writeName(name).writeNumber(Long.toUnsignedString(number));
    }

    @Nullable
    Json find(String member) {
        return members().get(member);
    }

    Json get(String member) {
        Json found = find(member);
        if (found == null) {
            throw internal("attempt to access non-existing object member '" + member + "'");
        }
        return found;
    }

    /** Returns a member, or {@code absent} as if it were one. */
    Json get(String member, Object absent) {
        Json found = find(member);
        return found == null ? new Json(member, absent) : found;
    }

    @SuppressWarnings("unchecked")
    Map<String, Json> members() {
        return as(Map.class, "object");
    }

    boolean isObject() {
        return value instanceof Map;
    }

    <T> List<T> map(Function<Json, T> reader) {
        List<T> elements = new ArrayList<>();
        for (Object element : as(List.class, "array")) {
            elements.add(reader.apply((Json) element));
        }
        return elements;
    }

    String string() {
        return as(String.class, "string");
    }

    boolean bool() {
        return as(Boolean.class, "boolean");
    }

    long signed() {
        return as(Long.class, "signed-integer");
    }

    long unsigned() {
        if (value instanceof Long number && number >= 0) {
            return number;
        }
        if (value instanceof BigInteger number && number.signum() > 0 && number.bitLength() <= Long.SIZE) {
            return number.longValue();
        }
        throw internal(isNot("unsigned-integer"));
    }

    /** Returns a String, a Boolean or a Number. */
    Object scalar() {
        if (value instanceof Number || value instanceof Boolean || value instanceof String) {
            return value;
        }
        throw invalid(
                "parameter " + quote(name) + " has invalid type. It should be either 'int', 'bool', or 'string'.");
    }

    /** Returns the text of a tensor's {@code data}. */
    ByteBuffer unparsed() {
        return as(ByteBuffer.class, "array");
    }

    static String mismatch(String kind) {
        return "attempt to access JSON non-" + kind + " as " + kind;
    }

    private <T> T as(Class<T> type, String kind) {
        if (!type.isInstance(value)) {
            throw internal(isNot(kind));
        }
        return type.cast(value);
    }

    private String isNot(String kind) {
        return mismatch(kind) + (name.isEmpty() ? "" : " in " + quote(name));
    }

    private static TritonException malformed(String why) {
        return internal("failed to parse the request JSON buffer: " + why);
    }

    private static final class Reader {
        private final JsonParser parser;
        private final ByteBuffer text;
        private int values;

        Reader(JsonParser parser, ByteBuffer text) {
            this.parser = parser;
            this.text = text;
        }

        Json value(String name, int depth) {
            if (++values > MAX_VALUES) {
                throw malformed("it has more than " + MAX_VALUES + " values outside tensors' data");
            }
            return new Json(
                    name,
                    switch (parser.currentToken()) {
                        case null -> throw malformed("the document is empty");
                        case START_OBJECT -> object(depth);
                        case START_ARRAY -> depth == TENSOR_DEPTH && name.equals("data") ? skip() : array(name, depth);
                        case VALUE_STRING -> parser.getString();
                        case VALUE_NUMBER_INT -> integer();
                        case VALUE_NUMBER_FLOAT -> parser.getDoubleValue();
                        case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
                        default -> NULL;
                    });
        }

        private Object integer() {
            if (parser.getNumberType() == JsonParser.NumberType.BIG_INTEGER) {
                return parser.getBigIntegerValue();
            }
            return parser.getLongValue();
        }

        private Map<String, Json> object(int depth) {
            Map<String, Json> members = new LinkedHashMap<>();
            for (String member = parser.nextName(); member != null; member = parser.nextName()) {
                parser.nextToken();
                members.putIfAbsent(member, value(member, depth + 1));
            }
            return members;
        }

        private List<Json> array(String name, int depth) {
            List<Json> elements = new ArrayList<>();
            while (parser.nextToken() != JsonToken.END_ARRAY) {
                elements.add(value(name, depth + 1));
            }
            return elements;
        }

        /** The datatype may come after the data, and a tree of the elements would take many times their size. */
        private ByteBuffer skip() {
            int start = (int) parser.currentTokenLocation().getByteOffset();
            parser.skipChildren();
            int end = (int) parser.currentTokenLocation().getByteOffset() + 1;
            return text.slice(text.position() + start, end - start);
        }
    }
}
