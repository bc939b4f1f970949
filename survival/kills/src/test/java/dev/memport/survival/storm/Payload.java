package dev.memport.survival.storm;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.memport.Handle;
import dev.memport.Region;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.zip.CRC32;

/**
 * What the storm sends: the CRC-32 of the rest, a kind, and then either random bytes or another payload's CRC-32 and
 * handle.
 */
record Payload(ByteBuffer bytes) {
    private static final int HEADER = 12;
    private static final int NOISE = 0;
    private static final int HANDLE = 1;

    static Payload noise(RandomGenerator random) {
        byte[] body = new byte[random.nextInt(16 << random.nextInt(10))];
        Arrays.fill(body, (byte) random.nextInt());
        return of(NOISE, random.nextInt(), body);
    }

    static Payload naming(Handle handle, int checksum) {
        return of(HANDLE, checksum, handle.toString().getBytes(US_ASCII));
    }

    /** Reads all of a region, and fails unless its checksum holds. */
    static Payload read(Region region) {
        byte[] bytes = new byte[(int) region.size()];
        region.copyTo(bytes);
        Payload payload = new Payload(ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN));
        payload.expect(payload.computed());
        return payload;
    }

    Payload expect(int checksum) {
        if (checksum() != checksum) {
            throw new AssertionError("Wrong bytes: checksum " + checksum() + " in place of " + checksum);
        }
        return this;
    }

    int checksum() {
        return bytes.getInt(0);
    }

    boolean namesAHandle() {
        return bytes.getInt(4) == HANDLE;
    }

    int namedChecksum() {
        return bytes.getInt(8);
    }

    Handle namedHandle() {
        return Handle.parse(US_ASCII.decode(from(HEADER)).toString());
    }

    int size() {
        return bytes.capacity();
    }

    Region writeTo(Region region) {
        region.copyFrom(from(0));
        return region;
    }

    private static Payload of(int kind, int word, byte[] body) {
        Payload payload = new Payload(ByteBuffer.allocate(HEADER + body.length)
                .order(LITTLE_ENDIAN)
                .putInt(0)
                .putInt(kind)
                .putInt(word)
                .put(body));
        payload.bytes.putInt(0, payload.computed());
        return payload;
    }

    private ByteBuffer from(int offset) {
        return bytes.duplicate().clear().position(offset);
    }

    private int computed() {
        CRC32 crc = new CRC32();
        crc.update(from(4));
        return (int) crc.getValue();
    }
}
