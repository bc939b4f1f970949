package dev.memport.internal.handle;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import dev.memport.Memport;
import dev.memport.TensorType;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Random;
import java.util.UUID;
import java.util.zip.CRC32;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HandleFormsTest {
    private static final Handle HANDLE = handle("jobs/π", TensorType.fortran(ElementType.BFLOAT16, 3, 5), 64, 0);

    @Test
    void bothFormsKeepEveryField() {
        Random random = new Random(1);
        for (int rank = 0; rank <= TensorType.MAX_RANK; rank++) {
            ElementType element = ElementType.values()[rank % ElementType.BYTE_STRING.ordinal()];
            TensorType type = TensorType.strided(
                    element,
                    random.longs(rank, 0, 3).toArray(),
                    random.longs(rank, -999, 999).toArray());
            HandleData handle = handle("n".repeat(255), type, 256, 128);

            assertThat(Handle.fromBytes(handle.toBytes()))
                    .usingRecursiveComparison()
                    .isEqualTo(handle);
            assertThat(Handle.parse(handle.toString()))
                    .usingRecursiveComparison()
                    .isEqualTo(handle);
            assertThat(handle.toString()).matches("[A-Za-z0-9_-]+");
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {" %s ", "%s\r\n", "\ufeff%s\n", "\"%s\"", "\t'%s'\n\n", "`%s`", "\u201c%s\u201d", "\u00a0%s"})
    void whatPastingAddsIsIgnored(String around) {
        assertThat(Handle.parse(around.replace("%s", HANDLE.toString()))).isEqualTo(HANDLE);
    }

    @Test
    void everyCutSaysSo() {
        String text = HANDLE.toString();
        for (int length = 1; length < text.length(); length++) {
            String start = text.substring(0, length);
            assertRefused(() -> Handle.parse(start), length < 3 ? "is cut" : "is cut short");
        }
        for (int length = 0; length < HANDLE.toBytes().length; length++) {
            byte[] start = Arrays.copyOf(HANDLE.toBytes(), length);
            assertRefused(() -> Handle.fromBytes(start), "is cut short");
        }
    }

    @Test
    void everyChangedCharacterSaysAltered() {
        String text = HANDLE.toString();
        for (int at = 0; at < text.length(); at++) {
            for (char other : "AB_9 é".replace(text.substring(at, at + 1), "").toCharArray()) {
                String changed = text.substring(0, at) + other + text.substring(at + 1);
                if (!changed.endsWith(" ")) {
                    assertRefused(() -> Handle.parse(changed), "altered");
                }
            }
        }
        assertRefused(() -> Handle.parse(text + "A"), "altered");
    }

    @Test
    void aNewerVersionOrElementTypeSaysSo() {
        assertRefused(() -> Handle.fromBytes(resealed(HANDLE.toBytes(), 0, 2)), "newer memport (version 2");
        assertRefused(() -> Handle.fromBytes(resealed(HANDLE.toBytes(), 92, 200)), "newer memport (element type 200");
    }

    @Test
    void fieldsThatALaterReleaseAppendsAreSkipped() {
        byte[] longer = Arrays.copyOf(HANDLE.toBytes(), HANDLE.toBytes().length + 9);

        assertThat(Handle.fromBytes(resealed(longer, 0, 1))).isEqualTo(HANDLE);
    }

    @Test
    void anotherMachinesHandleParsesButDoesNotImport() {
        try (Memport memport =
                Memport.builder().namespace(UUID.randomUUID().toString()).open()) {
            assertRefused(() -> memport.importRegion(Handle.parse(HANDLE.toString())), "another machine");
        }
    }

    @Test
    void hugeInputIsRefusedByItsLength() {
        assertRefused(() -> Handle.parse("A".repeat(10_000_000)), "too long");
        assertRefused(() -> Handle.fromBytes(new byte[10_000_000]), "at most 65535");
    }

    private static HandleData handle(String namespace, TensorType type, int rawBytes, int tokenBytes) {
        byte[] raw = new byte[rawBytes];
        Arrays.fill(raw, (byte) 0xa5);
        return new HandleData(
                HandleData.Kind.TRANSFER,
                true,
                new UUID(1, 2),
                "cuda",
                new UUID(3, 4),
                namespace,
                5,
                6,
                7,
                8,
                -9,
                5L << 32,
                type.byteSize(),
                type,
                raw,
                Arrays.copyOf(raw, tokenBytes));
    }

    /** Changes one byte as a writer would, with the length and checksum to match. */
    private static byte[] resealed(byte[] bytes, int at, int value) {
        ByteBuffer buffer = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        buffer.put(at, (byte) value).putShort(4, (short) bytes.length);
        CRC32 crc = new CRC32();
        crc.update(bytes, 0, bytes.length - 4);
        buffer.putInt(bytes.length - 4, (int) crc.getValue());
        return bytes;
    }

    private static void assertRefused(ThrowingCallable call, String why) {
        assertThatExceptionOfType(InvalidHandleException.class).isThrownBy(call).withMessageContaining(why);
    }
}
