package dev.memport.triton.client;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.spi.Slab;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Names registrations {@code memport1.SERIAL.PLACE.SEGMENT}. The client holds SEGMENT for as long as it lives, with the
 * segment's own handle written in it, and PLACE stands for the /dev/shm where that is. So no two clients' names clash,
 * and whoever sees the same /dev/shm can tell a dead client's. A name is never used twice, so a late request cannot
 * reach newer memory.
 */
final class RegionNames implements AutoCloseable {
    private static final String PREFIX = "memport1.";
    private static final Pattern NAME = Pattern.compile(Pattern.quote(PREFIX) + "[0-9]+\\.(\\w+)\\.([\\w-]+)");
    private static final int SEGMENT_BYTES = 2048;

    private final Memport memport;
    private @Nullable Region signOfLife;
    private String suffix = "";
    private long serial;

    RegionNames(Memport memport) {
        this.memport = memport;
    }

    synchronized String next() {
        if (signOfLife == null) {
            String place = place();
            Region region = memport.device("host").allocate(SEGMENT_BYTES);
            region.copyFrom(region.export().toString().getBytes(US_ASCII));
            suffix = place + "." + new String(Slab.of(region).raw(), UTF_8).substring(1);
            signOfLife = region;
        }
        return PREFIX + ++serial + "." + suffix;
    }

    /** Tells whether a memport client made this name and is certainly gone. */
    boolean isAbandoned(String name) {
        Matcher parts = NAME.matcher(name);
        if (!parts.matches() || !parts.group(1).equals(place())) {
            return false;
        }
        try (Region segment = memport.openSegment(parts.group(2))) {
            byte[] handle = new byte[SEGMENT_BYTES];
            segment.read(0, MemorySegment.ofArray(handle));
            return !memport.isLive(Handle.parse(new String(handle, US_ASCII).replace("\0", "")));
        } catch (StaleHandleException swept) {
            return true;
        } catch (MemportException | IllegalArgumentException | IndexOutOfBoundsException cannotTell) {
            return false;
        }
    }

    @Override
    public synchronized void close() {
        if (signOfLife != null) {
            signOfLife.close();
        }
    }

    private static String place() {
        try {
            String boot = Files.readString(Path.of("/proc/sys/kernel/random/boot_id"));
            Object folder = Files.readAttributes(Path.of("/dev/shm"), BasicFileAttributes.class)
                    .fileKey();
            return Long.toUnsignedString(
                    UUID.nameUUIDFromBytes((boot + folder).getBytes(UTF_8)).getLeastSignificantBits(), 36);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
