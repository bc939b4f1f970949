package dev.memport.numba.internal.format;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.Arrays;
import java.util.HexFormat;

/** A cursor over a pickle. No declared length is trusted beyond the bytes that are there. */
final class Input {
    private static final String CUT = "it is cut short";

    private final byte[] bytes;
    private int position;

    Input(byte[] bytes) {
        this.bytes = bytes;
    }

    int remaining() {
        return bytes.length - position;
    }

    void expect(long count) {
        Values.require(count <= remaining(), CUT);
    }

    byte[] take(long count) {
        expect(count);
        position += (int) count;
        return Arrays.copyOfRange(bytes, position - (int) count, position);
    }

    long unsigned(int width) {
        return integer(width, false);
    }

    /** Reads a little-endian integer. */
    long integer(long width, boolean signed) {
        Values.require(width <= Long.BYTES, "an int has more than 63 bits");
        byte[] digits = take(width);
        long value = signed && width > 0 && digits[digits.length - 1] < 0 ? -1 : 0;
        for (int i = digits.length - 1; i >= 0; i--) {
            value = value << Byte.SIZE | Byte.toUnsignedLong(digits[i]);
        }
        Values.require(signed || value >= 0, "an int has more than 63 bits");
        return value;
    }

    String line() {
        int end = position;
        while (end < bytes.length && bytes[end] != '\n') {
            end++;
        }
        byte[] line = take(end - position + 1L);
        return new String(line, 0, line.length - 1, ISO_8859_1);
    }

    /** Reads protocol 0's text, in which a backslash only ever starts a four-digit escape. */
    String escapedLine() {
        String line = line();
        StringBuilder text = new StringBuilder();
        for (int i = 0; i < line.length(); ) {
            if (line.charAt(i) == '\\') {
                Values.require(
                        i + 6 <= line.length()
                                && line.charAt(i + 1) == 'u'
                                && line.substring(i + 2, i + 6).chars().allMatch(HexFormat::isHexDigit),
                        "a str has a bad escape");
                text.append((char) HexFormat.fromHexDigits(line, i + 2, i + 6));
                i += 6;
            } else {
                text.append(line.charAt(i++));
            }
        }
        return text.toString();
    }
}
