package dev.memport.internal.os;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.memport.UnavailableException;
import java.io.FileInputStream;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** What identifies this machine and this process. */
public final class Machine {
    private static final long AT_PAGESZ = 6;
    private static final long RLIMIT_NOFILE = 7;

    private static volatile @Nullable UUID bootId;

    private Machine() {}

    /** Returns an identity that every container on the machine shares, and that changes at each boot. */
    public static UUID bootId() {
        UUID id = bootId;
        if (id == null) {
            id = UUID.fromString(new String(read("/proc/sys/kernel/random/boot_id"), ISO_8859_1).strip());
            bootId = id;
        }
        return id;
    }

    public static long pageSize() {
        try {
            ByteBuffer entries = ByteBuffer.wrap(read("/proc/self/auxv")).order(ByteOrder.nativeOrder());
            for (int at = 0; at + 16 <= entries.limit(); at += 16) {
                if (entries.getLong(at) == AT_PAGESZ) {
                    return entries.getLong(at + 8);
                }
            }
        } catch (UnavailableException notDumpable) {
            // A process with file capabilities may not read its own auxv, so ask the slower way.
        }
        return Libc.pageSize();
    }

    public static long pid() {
        return Linux.call(Linux.GETPID, 0, 0);
    }

    /** Returns the identity of the PID namespace. With {@link #pid()} it identifies a live process. */
    public static long pidNamespace() {
        FileStatus status = FileStatus.ofTarget("/proc/self/ns/pid");
        return status == null ? 0 : status.inode();
    }

    /** Returns how many files this process may have open. */
    public static long descriptorLimit() {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment limits = arena.allocate(16, 8);
            long result = Linux.call(Linux.PRLIMIT, 0, RLIMIT_NOFILE, 0, limits.address());
            return result < 0 ? Long.MAX_VALUE : limits.get(ValueLayout.JAVA_LONG, 0);
        }
    }

    /** Returns 64 unpredictable bits, never all zero. */
    public static long random() {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment word = arena.allocate(8, 8);
            while (word.get(ValueLayout.JAVA_LONG, 0) == 0) {
                long result = Linux.call(Linux.GETRANDOM, word.address(), 8);
                Errno.check(result == -Errno.EINTR ? 0 : result, "get", "random bytes");
            }
            return word.get(ValueLayout.JAVA_LONG, 0);
        }
    }

    private static byte[] read(String path) {
        try (FileInputStream in = new FileInputStream(path)) {
            byte[] bytes = new byte[1024];
            return Arrays.copyOf(bytes, in.readNBytes(bytes, 0, bytes.length));
        } catch (IOException e) {
            throw new UnavailableException(
                    "Cannot read " + e.getMessage() + ". Mount /proc, or if out of files, raise ulimit -n.", e);
        }
    }

    private static final class Libc {
        static long pageSize() {
            try {
                return (int) Linux.libc("getpagesize", FunctionDescriptor.of(ValueLayout.JAVA_INT))
                        .invokeExact();
            } catch (Throwable failure) {
                throw Linux.unchecked(failure);
            }
        }
    }
}
