package dev.memport.hostile.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.InvalidHandleException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Supplier;
import java.util.zip.CRC32;

/** A handle is refused as invalid, or is whole: it reads back as itself, and imports or fails with a typed error. */
final class HandleTargets {
    private HandleTargets() {}

    static void text(byte[] input) {
        read(() -> Handle.parse(new String(input, UTF_8)));
    }

    static void bytes(byte[] input) {
        read(() -> Handle.fromBytes(input));
        if (input.length >= 10) {
            read(() -> Handle.fromBytes(sealed(input)));
        }
    }

    /** The first byte picks a live handle, and the rest are {@link Edits} of it. */
    static void importEdited(byte[] input) throws Exception {
        try (Scene scene = new Scene()) {
            Edits edits = new Edits(input);
            byte[] edited =
                    scene.handles.get(edits.choose(scene.handles.size())).toBytes();
            while (edits.hasMore()) {
                edited = edits.applyNext(edited, true);
            }
            byte[] bytes = edited;
            Handle handle = bytes.length < 10 ? null : read(() -> Handle.fromBytes(sealed(bytes)));
            if (handle != null) {
                scene.visit(visitor -> visitor.importHandle(handle));
            }
        }
    }

    static void assertWhole(Handle handle) {
        assertThat(Handle.parse(handle.toString())).isEqualTo(handle);
        assertThat(Handle.fromBytes(handle.toBytes()).type()).isEqualTo(handle.type());
        assertThat(handle.type().byteSize()).isBetween(0L, handle.size());
        assertThat(handle.type().originOffset()).isBetween(0L, handle.size());
    }

    private static Handle read(Supplier<Handle> parser) {
        Handle handle;
        try {
            handle = parser.get();
        } catch (InvalidHandleException refused) {
            return null;
        }
        assertWhole(handle);
        return handle;
    }

    /** Sets the length and the checksum, which a fuzzer would never get past. */
    static byte[] sealed(byte[] input) {
        byte[] bytes = input.clone();
        ByteBuffer fields = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        fields.putShort(4, (short) bytes.length);
        CRC32 checksum = new CRC32();
        checksum.update(bytes, 0, bytes.length - Integer.BYTES);
        fields.putInt(bytes.length - Integer.BYTES, (int) checksum.getValue());
        return bytes;
    }
}
