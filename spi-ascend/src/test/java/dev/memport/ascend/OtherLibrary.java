package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.jna.NativeLibrary;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;

/** Code that calls the runtime by itself and knows nothing of memport, for platform threads. */
final class OtherLibrary {
    private static final long DEFAULT_STREAM = 0;

    private OtherLibrary() {}

    static void use(int device) {
        var _ = new AscendProvider().probe();
        assertThat(Acl.aclrtSetDevice(device)).isZero();
    }

    static long context() {
        long[] context = {0};
        assertThat(Acl.aclrtGetCurrentContext(context)).isZero();
        return context[0];
    }

    static long allocate(int device, long size) {
        use(device);
        long[] address = {0};
        assertThat(Acl.aclrtMallocAlign32(address, size, Acl.ACL_MEM_MALLOC_HUGE_FIRST))
                .isZero();
        return address[0];
    }

    static void free(long address) {
        assertThat(Acl.aclrtFree(address)).isZero();
    }

    static void write(long address, byte[] bytes) {
        try (Arena arena = Arena.ofConfined()) {
            long from = arena.allocateFrom(ValueLayout.JAVA_BYTE, bytes).address();
            assertThat(Acl.aclrtMemcpy(address, bytes.length, from, bytes.length, Acl.ACL_MEMCPY_HOST_TO_DEVICE))
                    .isZero();
        }
    }

    static byte[] read(long address, int size) {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment to = arena.allocate(size);
            assertThat(Acl.aclrtMemcpy(to.address(), size, address, size, Acl.ACL_MEMCPY_DEVICE_TO_HOST))
                    .isZero();
            return to.toArray(ValueLayout.JAVA_BYTE);
        }
    }

    /** Queues a copy on the first device, which the stand-in makes only when something waits for it. */
    static void queueCopy(long to, long from, long size) {
        use(0);
        queueCopyInCurrentContext(to, from, size);
    }

    /** Gives the thread a new context on the first device until the result is closed. */
    static AutoCloseable createContext() {
        use(0);
        NativeLibrary runtime = NativeLibrary.getInstance(Installation.find());
        long[] context = {0};
        assertThat(runtime.getFunction("aclrtCreateContext").invokeInt(new Object[] {context, 0}))
                .isZero();
        return () -> assertThat(runtime.getFunction("aclrtDestroyContext").invokeInt(new Object[] {context[0]}))
                .isZero();
    }

    static void queueCopyInCurrentContext(long to, long from, long size) {
        assertThat(Acl.aclrtMemcpyAsync(to, size, from, size, Acl.ACL_MEMCPY_DEVICE_TO_DEVICE, DEFAULT_STREAM))
                .isZero();
    }

    static byte[] export(long address, long size) {
        byte[] key = new byte[IpcKey.SIZE];
        long flags = Acl.ACL_RT_IPC_MEM_EXPORT_FLAG_DISABLE_PID_VALIDATION;
        assertThat(Acl.aclrtIpcMemGetExportKey(address, size, key, key.length, flags))
                .isZero();
        return key;
    }

    static long importKey(byte[] key) {
        use(0);
        long[] address = {0};
        assertThat(Acl.aclrtIpcMemImportByKey(address, key, 0)).isZero();
        return address[0];
    }

    static void close(byte[] key) {
        assertThat(Acl.aclrtIpcMemClose(key)).isZero();
    }
}
