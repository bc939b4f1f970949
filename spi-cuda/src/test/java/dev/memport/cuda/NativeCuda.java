package dev.memport.cuda;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.cuda.internal.binding.Gpu;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.util.Collections;
import java.util.stream.LongStream;

/** Another library in the same process: it calls the driver behind memport's back, with integer arguments. */
public final class NativeCuda {
    private static final long NON_BLOCKING = 1;

    private NativeCuda() {}

    /** Makes a call that must succeed, in the thread's current context. */
    public static void call(String symbol, long... arguments) {
        MemoryLayout[] layouts =
                Collections.nCopies(arguments.length, JAVA_LONG).toArray(MemoryLayout[]::new);
        MemorySegment function =
                SymbolLookup.libraryLookup("libcuda.so.1", Arena.global()).findOrThrow(symbol);
        long code;
        try {
            code = (long) Linker.nativeLinker()
                    .downcallHandle(function, FunctionDescriptor.of(JAVA_LONG, layouts))
                    .invokeWithArguments(LongStream.of(arguments).boxed().toList());
        } catch (Throwable e) {
            throw new AssertionError(e);
        }
        assertThat((int) code).as(symbol).isZero();
    }

    /** Makes a call and returns what it wrote through its first parameter. */
    public static long result(String symbol, long... rest) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment out = arena.allocate(JAVA_LONG);
            call(
                    symbol,
                    LongStream.concat(LongStream.of(out.address()), LongStream.of(rest))
                            .toArray());
            return out.get(JAVA_LONG, 0);
        }
    }

    /** Makes a call in the first device's primary context. */
    public static void callOnDevice(String symbol, long... arguments) {
        Gpu.all().getFirst().run(symbol, () -> call(symbol, arguments));
    }

    /** Is {@link #result} in the first device's primary context. */
    public static long resultOnDevice(String symbol, long... rest) {
        return Gpu.all().getFirst().call(symbol, () -> result(symbol, rest));
    }

    /** A stream that does not wait for the default stream, nor that for it. */
    public record Stream(long handle) implements AutoCloseable {
        public static Stream create() {
            return new Stream(resultOnDevice("cuStreamCreate", NON_BLOCKING));
        }

        /** Queues a fill, which the stand-in runs only when something waits for it. */
        public void fill(long address, int value, long size) {
            callOnDevice("cuMemsetD8Async", address, value, size, handle);
        }

        /** Returns a byte as the stream's next kernel would see it. */
        public byte read(long address) {
            try (Arena arena = Arena.ofConfined()) {
                MemorySegment out = arena.allocate(JAVA_LONG);
                callOnDevice("cuMemcpyDtoHAsync_v2", out.address(), address, 1, handle);
                call("cuStreamSynchronize", handle);
                return (byte) out.get(JAVA_LONG, 0);
            }
        }

        @Override
        public void close() {
            call("cuStreamDestroy_v2", handle);
        }
    }
}
