package dev.memport.cli.npy;

import static dev.memport.cli.npy.NpyFuzzTarget.read;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.ElementType;
import dev.memport.TensorType;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Headers that today's NumPy does not write. */
class NpyHeaderTest {
    private static final String PLAIN = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }";

    @Test
    void otherWritersSpellingsAreRead() throws IOException {
        assertThat(read(file(2, "{\"shape\":(2L,3L,),\n\"fortran_order\":True,\"descr\":\">i2\"}")))
                .isEqualTo(new NpyHeader(TensorType.fortran(ElementType.INT16, 2, 3), true));
        assertThat(read(file(3, PLAIN.replace("<", "="))))
                .isEqualTo(new NpyHeader(TensorType.of(ElementType.FLOAT32, 2, 3), false));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            (2, 3)           | (-2, 3)                     | expected a dimension
            (2, 3)           | (2 3)                       | expected , or )
            (2, 3)           | (99999999999999999999,)     | expected a dimension
            (2, 3)           | (4294967296, 4294967296)    | overflows
            (2, 3)           | ((((2,),),),)               | expected a dimension
            False            | 0                           | True or False
            <f4              | <f3                         | unknown type
            '<f4'            | ''                          | unknown type
            'descr': '<f4',  | ``                          | lacks
            'shape'          | 'descr'                     | repeated
            }                | } {}                        | nothing more
            }                | 'x                          | string in quotes
            """)
    void aDamagedHeaderSaysHow(String part, String damage, String words) {
        assertRefused(file(2, PLAIN.replace(part, damage)), words);
    }

    @Test
    void aHeaderThatIsCutAnywhereSaysSo() throws IOException {
        byte[] whole = NpyHeader.bytesFor(TensorType.bytes(3));
        for (int length = 0; length < whole.length; length++) {
            assertRefused(Arrays.copyOf(whole, length), "it is cut");
        }
    }

    @Test
    void aLengthIsNeverTrusted() {
        byte[] boastful = file(2, PLAIN);
        Arrays.fill(boastful, 8, 12, (byte) 0xff);
        assertRefused(boastful, "it is cut");
        assertRefused(file(2, PLAIN + " ".repeat(NpyHeader.MAX_LENGTH)), "the limit is 65536");
        assertRefused(file(4, PLAIN), "version 4.0");
    }

    /** Returns a file of a version that has a 32-bit length. */
    static byte[] file(int version, String header) {
        byte[] bytes = new byte[12 + header.length()];
        ByteBuffer.wrap(bytes)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put("\u0093NUMPY".getBytes(ISO_8859_1))
                .putShort((short) version)
                .putInt(header.length())
                .put(header.getBytes(ISO_8859_1));
        return bytes;
    }

    private static void assertRefused(byte[] file, String words) {
        assertThatThrownBy(() -> read(file)).isInstanceOf(NpyException.class).hasMessageContaining(words);
    }
}
