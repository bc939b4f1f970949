package dev.memport.internal.os;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.UnavailableException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/** System calls, all through libc's {@code syscall}: each downcall handle would cost a new JVM milliseconds to link. */
final class Linux {
    static final long LSEEK = number(8, 62);
    static final long MMAP = number(9, 222);
    static final long MUNMAP = number(11, 215);
    static final long CLOSE = number(3, 57);
    static final long PREAD = number(17, 67);
    static final long PWRITE = number(18, 68);
    static final long MADVISE = number(28, 233);
    static final long GETPID = number(39, 172);
    static final long FCNTL = number(72, 25);
    static final long FTRUNCATE = number(77, 46);
    static final long FCHMOD = number(91, 52);
    static final long FCHOWN = number(93, 55);
    static final long GETEUID = number(107, 175);
    static final long GETEGID = number(108, 177);
    static final long GETGROUPS = number(115, 158);
    static final long STATFS = number(137, 43);
    static final long FUTEX = number(202, 98);
    static final long GETDENTS = number(217, 61);
    static final long OPENAT = number(257, 56);
    static final long MKDIRAT = number(258, 34);
    static final long UNLINKAT = number(263, 35);
    static final long FALLOCATE = number(285, 47);
    static final long PRLIMIT = number(302, 261);
    static final long RENAMEAT2 = number(316, 276);
    static final long GETRANDOM = number(318, 278);
    static final long STATX = number(332, 291);

    static final long AT_FDCWD = -100;
    static final long O_DIRECTORY = number(0x10000, 0x4000);
    static final long O_NOFOLLOW = number(0x20000, 0x8000);

    private static final MemoryLayout CALL_STATE = Linker.Option.captureStateLayout();
    private static final long ERRNO = CALL_STATE.byteOffset(MemoryLayout.PathElement.groupElement("errno"));
    private static final MethodHandle SYSCALL = libc(
            "syscall",
            FunctionDescriptor.of(
                    JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG),
            Linker.Option.captureCallState("errno"),
            Linker.Option.firstVariadicArg(1));

    private Linux() {}

    /** Returns the call's result, or minus its errno. */
    static long call(long number, long a, long b, long c, long d, long e, long f) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment state = arena.allocate(CALL_STATE);
            long result = (long) SYSCALL.invokeExact(state, number, a, b, c, d, e, f);
            return result == -1 ? -state.get(JAVA_INT, ERRNO) : result;
        } catch (Throwable failure) {
            throw unchecked(failure);
        }
    }

    static long call(long number, long a, long b, long c, long d) {
        return call(number, a, b, c, d, 0, 0);
    }

    static long call(long number, long a, long b) {
        return call(number, a, b, 0, 0, 0, 0);
    }

    static MethodHandle libc(String name, FunctionDescriptor signature, Linker.Option... options) {
        Linker linker = Linker.nativeLinker();
        return linker.downcallHandle(linker.defaultLookup().findOrThrow(name), signature, options);
    }

    static RuntimeException unchecked(Throwable failure) {
        if (failure instanceof Error error) {
            throw error;
        }
        return failure instanceof RuntimeException runtime ? runtime : new UnavailableException("libc failed", failure);
    }

    private static long number(long x86, long aarch64) {
        return "aarch64".equals(System.getProperty("os.arch")) ? aarch64 : x86;
    }
}
