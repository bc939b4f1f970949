package dev.memport.numba;

import static dev.memport.ElementType.FLOAT32;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.memport.InvalidHandleException;
import dev.memport.TensorType;
import java.util.Arrays;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class PickleTest {
    /** In protocol 0, with unsigned bytes: 96 bytes at offset 8. */
    static final String HANDLE = "cnumba.core.serialize\n_rebuild_reduction\n(cnumba.cuda.cudadrv.driver\nIpcHandle\n("
            + "I200\n".repeat(64) + "tI96\nNL8L\ntR";

    static final String ARRAY = "cnumba.cuda.cudadrv.devicearray\nIpcArrayHandle\n(" + HANDLE
            + "(Vshape\n(I4\nI6\ntVstrides\n(I24\nI4\ntVdtype\ncnumpy\ndtype\n(V<f4\ntRdtR.";

    static IpcArrayHandle sample() {
        byte[] raw = new byte[64];
        new Random(1).nextBytes(raw);
        return new IpcArrayHandle(
                new IpcHandle(null, raw, 1L << 40, new DeviceIdentity(65536, 200, 1), (1L << 33) + 4),
                TensorType.strided(FLOAT32, new long[] {3, 1L << 32}, new long[] {-4, 16}));
    }

    @ParameterizedTest
    @EnumSource
    void everyFormReadsBackAndNoPrefixOfItDoes(PickleForm form) {
        IpcArrayHandle array = sample();
        byte[] pickle = array.toPickle(form);
        assertThat(IpcArrayHandle.fromPickle(pickle)).isEqualTo(array).hasSameHashCodeAs(array);
        assertThat(IpcHandle.fromPickle(array.handle().toPickle(form))).isEqualTo(array.handle());
        for (int length = 0; length < pickle.length; length++) {
            byte[] cut = Arrays.copyOf(pickle, length);
            assertThatThrownBy(() -> IpcArrayHandle.fromPickle(cut)).hasMessageContaining("cut short");
        }
    }

    @Test
    void unsignedBytesAndPlainCallsAreRead() {
        IpcArrayHandle array = IpcArrayHandle.fromPickle(ARRAY.getBytes(ISO_8859_1));
        assertThat(array.type()).isEqualTo(TensorType.of(FLOAT32, 4, 6));
        assertThat(array.handle().raw()).containsOnly(200);
        assertThat(array.handle().offset()).isEqualTo(8);
        assertThat(array.handle().source()).isEmpty();
    }

    static Stream<Arguments> badPickles() {
        String doubling = IntStream.range(0, 60)
                .mapToObj(i -> "p" + i + "\ng" + i + "\n\u0086")
                .collect(Collectors.joining());
        return Stream.of(
                arguments("'os.getpid' is not allowed", "cos\ngetpid\n)R."),
                arguments("'builtins.len' is not allowed", "Vbuiltins\nVlen\n\u0093."),
                arguments("'a?b.c' is not allowed", "Va\\u000ab\nVc\n\u0093."),
                arguments("opcode 0x69", "(ios\ngetpid\n."),
                arguments("opcode 0x82", "\u0082\u0001."),
                arguments("may not be called", "c__builtin__\nobject\n)R."),
                arguments("may not be instantiated", "cnumpy\ndtype\n)\u0081."),
                arguments("no function or class", "N)R."),
                arguments("may be given state", HANDLE + "}b."),
                arguments("only an IpcHandle may", ARRAY.replace("cnumba.cuda.cudadrv.driver\nIpcHandle\n", "N")),
                arguments("in latin1", "c_codecs\nencode\n(Va\nVrot13\ntR."),
                arguments("limit is 16384", "N".repeat(16385)),
                arguments("cut short", "X\u00ff\u00ff\u00ff\u007f."),
                arguments("cut short", "B\u00ff\u00ff\u00ff\u00ff."),
                arguments("cut short", "\u0095\0\0\0\0\0\0\0\u007fN."),
                arguments("more than 63 bits", "\u0095\0\0\0\0\0\0\0\u00ffN."),
                arguments("more than 63 bits", "\u008a\u0009123456789."),
                arguments("no int", "L" + "9".repeat(5000) + "L\n."),
                arguments("8 deep", "N" + "\u0085".repeat(9) + "."),
                arguments("8 deep", "}Va\n".repeat(9) + "N" + "s".repeat(9) + "."),
                arguments("8 deep", "N" + doubling + "."),
                arguments("used twice", "}p0\nVa\ng0\ns."),
                arguments("a key must be a str", "})Ns."),
                arguments("memo has over", "Nr\u00ff\u00ff\u00ff\u007f."),
                arguments("stacks over", "(".repeat(300)),
                arguments("lacks its values", "N(\u0085."),
                arguments("never opened", "t."),
                arguments("bad escape", "V\\u12\n."),
                arguments("newer than 5", "\u0080\u0006N."),
                arguments("more bytes follow", ARRAY + "\n"),
                arguments("exactly one value", "N" + ARRAY),
                arguments("it is no handle", "cnumba.cuda.cudadrv.devicearray\nIpcArrayHandle\n)\u0081."),
                arguments("for IpcHandle.fromPickle", HANDLE + "."),
                arguments("is no byte", ARRAY.replace("I200", "I256")),
                arguments("64 items", ARRAY.replaceFirst("I200\n", "")),
                arguments("No allocation has", ARRAY.replace("L8L", "L-8L")),
                arguments("No allocation has", ARRAY.replace("L8L", "L" + Long.MAX_VALUE + "L")),
                arguments("does not fit", ARRAY.replace("I96", "I95")),
                arguments("does not fit", ARRAY.replace("I24", "I-24")),
                arguments("overflows", ARRAY.replace("I24", "I" + Long.MAX_VALUE)),
                arguments("negative dimension", ARRAY.replace("I6\n", "I-6\n")),
                arguments("big-endian", ARRAY.replace("<f4", ">f4")),
                arguments("'O8' is no bool or plain number", ARRAY.replace("<f4", "O8")));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("badPickles")
    void anythingElseIsRefusedWithTheReason(String reason, String pickle) {
        assertThatThrownBy(() -> IpcArrayHandle.fromPickle(pickle.getBytes(ISO_8859_1)))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContaining(reason);
    }
}
