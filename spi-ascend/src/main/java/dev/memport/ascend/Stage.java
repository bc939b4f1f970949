package dev.memport.ascend;

import com.sun.jna.Pointer;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/**
 * What one copy at a time passes through, each part made on first use.
 *
 * <p>Host bytes go by a pinned buffer. The device needs one anyway, and native code then never holds a caller's
 * segment, which may be on the heap or be closed meanwhile. Memory on another device takes only asynchronous copies
 * between devices, so it also goes by a stream and a buffer on this one.
 */
final class Stage {
    static final long BYTES = 2 << 20;

    private final Npu npu;
    private final Context context;
    private final List<Runnable> giveBack = new ArrayList<>();
    private long pinned;
    private MemorySegment pinnedBytes = MemorySegment.NULL;
    private long local;
    private long stream;

    Stage(Npu npu) {
        this.npu = npu;
        context = npu.context;
    }

    void download(long address, boolean isRemote, MemorySegment piece) {
        long size = piece.byteSize();
        if (isRemote) {
            copyOnStream(local(), address, size);
        }
        copyNow(pinned(), isRemote ? local() : address, size, Acl.ACL_MEMCPY_DEVICE_TO_HOST);
        MemorySegment.copy(pinnedBytes, 0, piece, 0, size);
    }

    void upload(long address, boolean isRemote, MemorySegment piece) {
        long size = piece.byteSize();
        long from = pinned();
        pinnedBytes.copyFrom(piece);
        copyNow(isRemote ? local() : address, from, size, Acl.ACL_MEMCPY_HOST_TO_DEVICE);
        if (isRemote) {
            copyOnStream(address, local(), size);
        }
    }

    void copyOnStream(long to, long from, long size) {
        long on = stream();
        context.call(
                "aclrtMemcpyAsync",
                () -> Acl.aclrtMemcpyAsync(to, size, from, size, Acl.ACL_MEMCPY_DEVICE_TO_DEVICE, on));
        context.call("aclrtSynchronizeStream", () -> Acl.aclrtSynchronizeStream(on));
    }

    void close() {
        if (stream != 0) {
            context.undo("aclrtSynchronizeStream", () -> Acl.aclrtSynchronizeStream(stream));
        }
        Undo.all(giveBack);
    }

    private void copyNow(long to, long from, long size, int kind) {
        context.call("aclrtMemcpy", () -> Acl.aclrtMemcpy(to, size, from, size, kind));
    }

    private long pinned() {
        if (pinned == 0) {
            long[] address = {0};
            context.call("aclrtMallocHost", () -> Acl.aclrtMallocHost(address, BYTES));
            pinned = address[0];
            giveBack.add(() -> context.undo("aclrtFreeHost", () -> Acl.aclrtFreeHost(pinned)));
            pinnedBytes = MemorySegment.ofBuffer(new Pointer(pinned).getByteBuffer(0, BYTES));
        }
        return pinned;
    }

    private long local() {
        if (local == 0) {
            local = npu.malloc(BYTES);
            giveBack.add(() -> npu.free(local));
        }
        return local;
    }

    private long stream() {
        if (stream == 0) {
            long[] created = {0};
            context.call("aclrtCreateStream", () -> Acl.aclrtCreateStream(created));
            stream = created[0];
            giveBack.add(() -> context.undo("aclrtDestroyStream", () -> Acl.aclrtDestroyStream(stream)));
        }
        return stream;
    }
}
