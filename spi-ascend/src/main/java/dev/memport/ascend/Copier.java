package dev.memport.ascend;

import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One device's copies. It lends each a {@link Stage}, and frees those when the device's last memory has closed. */
final class Copier {
    private static final int MAX_STAGES = 4;

    private final Npu npu;
    private final Semaphore turns = new Semaphore(MAX_STAGES);
    private final Deque<Stage> idle = new ArrayDeque<>();
    private int users;

    Copier(Npu npu) {
        this.npu = npu;
    }

    synchronized void retain() {
        users++;
    }

    void release() {
        Undo.all(dropUser());
    }

    void read(long address, boolean isRemote, MemorySegment destination) {
        onStage(stage -> {
            for (long done = 0; done < destination.byteSize(); done += Stage.BYTES) {
                stage.download(address + done, isRemote, pieceAt(done, destination));
            }
        });
    }

    void write(long address, boolean isRemote, MemorySegment source) {
        onStage(stage -> {
            for (long done = 0; done < source.byteSize(); done += Stage.BYTES) {
                stage.upload(address + done, isRemote, pieceAt(done, source));
            }
        });
    }

    void copy(long to, long from, long size, boolean isRemote) {
        if (isRemote) {
            onStage(stage -> stage.copyOnStream(to, from, size));
        } else {
            npu.context.call(
                    "aclrtMemcpy", () -> Acl.aclrtMemcpy(to, size, from, size, Acl.ACL_MEMCPY_DEVICE_TO_DEVICE));
        }
    }

    private static MemorySegment pieceAt(long offset, MemorySegment whole) {
        return whole.asSlice(offset, Math.min(Stage.BYTES, whole.byteSize() - offset));
    }

    private void onStage(Consumer<Stage> copy) {
        turns.acquireUninterruptibly();
        try {
            Stage stage = takeIdle();
            stage = stage == null ? new Stage(npu) : stage;
            try {
                copy.accept(stage);
            } catch (RuntimeException e) {
                // Its stream may still have the failed copy queued.
                throw Undo.after(e, stage::close);
            }
            putIdle(stage);
        } finally {
            turns.release();
        }
    }

    private synchronized @Nullable Stage takeIdle() {
        return idle.poll();
    }

    private synchronized void putIdle(Stage stage) {
        idle.push(stage);
    }

    /** Returns what must be closed now. */
    private synchronized List<Runnable> dropUser() {
        if (--users > 0) {
            return List.of();
        }
        List<Runnable> closes =
                idle.stream().<Runnable>map(stage -> stage::close).toList();
        idle.clear();
        return closes;
    }
}
