package dev.memport.numba.internal.format;

import dev.memport.ElementType;
import dev.memport.TensorType;
import java.lang.reflect.Array;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Checks Python values that came from outside, and throws {@link IllegalArgumentException}. It never prints, hashes or
 * descends into a container: one whose parts are shared can be far larger than it looks.
 */
public final class Values {
    private static final int MOST_ITEMS = 64;
    private static final int MOST_QUOTED = 80;

    private Values() {}

    public static void require(boolean holds, String otherwise) {
        if (!holds) {
            throw new IllegalArgumentException(otherwise);
        }
    }

    public static long integer(@Nullable Object value, String name) {
        return switch (value) {
            case Long number -> number;
            case Integer number -> number;
            case Short number -> number;
            case Byte number -> number;
            case BigInteger big when big.bitLength() < Long.SIZE -> big.longValue();
            case null, default -> throw wrong(value, name, "an int of at most 63 bits");
        };
    }

    public static String text(@Nullable Object value, String name) {
        if (value instanceof String text) {
            return text;
        }
        throw wrong(value, name, "a str");
    }

    public static List<?> tuple(@Nullable Object value, String name, int size) {
        List<?> items = tuple(value, name);
        require(items.size() == size, name + " must have " + size + " items, not " + items.size());
        return items;
    }

    /** Reads a shape and strides. With no strides it is in C order. */
    public static TensorType tensor(ElementType elementType, @Nullable Object shape, @Nullable Object strides) {
        long[] dimensions = integers(shape, "shape");
        return strides == null
                ? TensorType.of(elementType, dimensions)
                : TensorType.strided(elementType, dimensions, integers(strides, "strides"));
    }

    static Map<?, ?> dict(@Nullable Object value, String name, String... keys) {
        if (value instanceof Map<?, ?> map
                && map.size() == keys.length
                && map.keySet().containsAll(List.of(keys))) {
            return map;
        }
        throw wrong(value, name, "a dict of exactly " + List.of(keys));
    }

    /** Returns text that is safe in a log line. */
    static String quote(String text) {
        String shown = text.length() > MOST_QUOTED ? text.substring(0, MOST_QUOTED) + "..." : text;
        StringBuilder quoted = new StringBuilder("'");
        shown.chars().forEach(c -> quoted.append(c >= ' ' && c <= '~' ? (char) c : '?'));
        return quoted.append("'").toString();
    }

    private static List<?> tuple(@Nullable Object value, String name) {
        if (value instanceof List<?> list && list.size() <= MOST_ITEMS) {
            return list;
        }
        if (value == null || !value.getClass().isArray() || Array.getLength(value) > MOST_ITEMS) {
            throw wrong(value, name, "a tuple of at most " + MOST_ITEMS + " items");
        }
        List<@Nullable Object> items = new ArrayList<>();
        for (int i = 0; i < Array.getLength(value); i++) {
            items.add(Array.get(value, i));
        }
        return items;
    }

    /** Numba takes a bare number for one dimension. */
    private static long[] integers(@Nullable Object value, String name) {
        List<?> items = value instanceof Number ? List.of(value) : tuple(value, name);
        long[] numbers = new long[items.size()];
        for (int i = 0; i < numbers.length; i++) {
            numbers[i] = integer(items.get(i), "each item of " + name);
        }
        return numbers;
    }

    private static IllegalArgumentException wrong(@Nullable Object value, String name, String wanted) {
        return new IllegalArgumentException(name + " must be " + wanted + (value == null ? ", but is missing" : ""));
    }
}
