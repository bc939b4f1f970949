package dev.memport.cli.npy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.TensorType;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ReadableByteChannel;
import java.util.Arrays;
import java.util.Locale;
import java.util.StringJoiner;

/**
 * What precedes the elements in one of NumPy's files.
 *
 * <pre>
 * 0  \x93NUMPY     6  major, minor version     8  length: u16 in version 1, u32 in 2 and 3     then a Python dictionary
 * </pre>
 */
public record NpyHeader(TensorType type, boolean bigEndian) {
    static final int MAX_LENGTH = 1 << 16;

    private static final byte[] MAGIC = {(byte) 0x93, 'N', 'U', 'M', 'P', 'Y'};
    private static final int ALIGNMENT = 64;
    // NumPy leaves room for the outermost dimension to grow to this many digits.
    private static final int GROWTH_DIGITS = 21;

    /** Tells whether a file's name says that it has this format. */
    public static boolean isNpy(String file) {
        return file.toLowerCase(Locale.ROOT).endsWith(".npy");
    }

    /** Reads a header, and not a byte more. */
    public static NpyHeader read(ReadableByteChannel in) throws IOException {
        byte[] start = readUpTo(in, MAGIC.length + 2);
        int seen = Math.min(start.length, MAGIC.length);
        if (!Arrays.equals(start, 0, seen, MAGIC, 0, seen)) {
            throw new NpyException("it does not start as a .npy file does. Save it with numpy.save, or give it"
                    + " another ending to load it as plain bytes.");
        }
        requireWhole(start, MAGIC.length + 2, "signature");
        int major = Byte.toUnsignedInt(start[MAGIC.length]);
        int minor = Byte.toUnsignedInt(start[MAGIC.length + 1]);
        if (major < 1 || major > 3 || minor != 0) {
            throw new NpyException("it has version " + major + "." + minor + " of the .npy format, and memport reads"
                    + " 1.0, 2.0 and 3.0. Save it again with numpy.save.");
        }
        int lengthBytes = major == 1 ? Short.BYTES : Integer.BYTES;
        byte[] field = requireWhole(readUpTo(in, lengthBytes), lengthBytes, "length field");
        long length = littleEndian(Arrays.copyOf(field, Long.BYTES)).getLong();
        // The start of a header that is too long is still parsed, so that a wide structured array is named as such.
        int kept = (int) Math.min(length, MAX_LENGTH);
        // Version 3 is UTF-8, but only the fields of a structured array can go beyond ASCII.
        String text = new String(requireWhole(readUpTo(in, kept), kept, "header"), ISO_8859_1);
        NpyHeader header = new HeaderParser(text).parse();
        if (length > MAX_LENGTH) {
            throw NpyException.damaged("it has " + length + " bytes, and the limit is " + MAX_LENGTH);
        }
        return header;
    }

    /** Returns the bytes that NumPy would write before such a tensor. One with gaps is declared to be in C order. */
    public static byte[] bytesFor(TensorType type) throws NpyException {
        String code = Dtypes.codeOf(type.elementType());
        if (code == null) {
            throw new NpyException("the .npy format has no " + type.elementType()
                    + ". Give the file another ending to save the plain bytes.");
        }
        boolean fortran = type.isFortranOrder() && !type.isCOrder();
        StringJoiner shape = new StringJoiner(", ", "(", type.rank() == 1 ? ",)" : ")");
        for (long dimension : type.shape()) {
            shape.add(Long.toString(dimension));
        }
        String text = "{'descr': '" + (type.elementType().byteSize() == 1 ? '|' : '<') + code + "', 'fortran_order': "
                + (fortran ? "True" : "False") + ", 'shape': " + shape + ", }";
        if (type.rank() > 0) {
            long outermost = type.dimension(fortran ? type.rank() - 1 : 0);
            text += " ".repeat(GROWTH_DIGITS - Long.toString(outermost).length());
        }
        int before = MAGIC.length + 2 + Short.BYTES;
        text += " ".repeat(ALIGNMENT - (before + text.length() + 1) % ALIGNMENT) + "\n";
        byte[] bytes = new byte[before + text.length()];
        littleEndian(bytes)
                .put(MAGIC)
                .put(new byte[] {1, 0})
                .putShort((short) text.length())
                .put(text.getBytes(ISO_8859_1));
        return bytes;
    }

    /** Puts whole elements from this file in little-endian order, in place. */
    public void toLittleEndian(MemorySegment elements) {
        int word = Dtypes.wordBytes(type.elementType());
        for (long start = 0; bigEndian && start < elements.byteSize(); start += word) {
            for (long low = start, high = start + word - 1; low < high; low++, high--) {
                byte moved = elements.get(ValueLayout.JAVA_BYTE, low);
                elements.set(ValueLayout.JAVA_BYTE, low, elements.get(ValueLayout.JAVA_BYTE, high));
                elements.set(ValueLayout.JAVA_BYTE, high, moved);
            }
        }
    }

    private static byte[] readUpTo(ReadableByteChannel in, int count) throws IOException {
        byte[] bytes = new byte[count];
        ByteBuffer buffer = ByteBuffer.wrap(bytes);
        for (int read = 0; read >= 0 && buffer.hasRemaining(); ) {
            read = in.read(buffer);
        }
        return Arrays.copyOf(bytes, buffer.position());
    }

    private static byte[] requireWhole(byte[] bytes, int needed, String part) throws NpyException {
        if (bytes.length < needed) {
            throw NpyException.cut(part, bytes.length, needed);
        }
        return bytes;
    }

    private static ByteBuffer littleEndian(byte[] bytes) {
        return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
    }
}
