package dev.memport.cuda.internal.provider;

import dev.memport.Access;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Another process's allocation, and those of its events that this mapping has waited on. */
final class OpenedMemory extends DeviceMemory {
    private final Map<ByteBuffer, Long> events = new HashMap<>();

    private OpenedMemory(Gpu gpu, Cuda.Range range) {
        super(gpu, range);
    }

    static OpenedMemory open(Gpu gpu, byte[] raw, long claimedSize) {
        long address = gpu.call("open an IPC handle", () -> Cuda.openMemory(raw));
        try {
            long size = gpu.call("measure imported memory", () -> Cuda.importedSize(address, claimedSize));
            return new OpenedMemory(gpu, new Cuda.Range(address, size));
        } catch (RuntimeException e) {
            throw gpu.undo(e, () -> Cuda.closeMemory(address));
        }
    }

    @Override
    public byte[] export(Access access) {
        throw new IllegalStateException("CUDA cannot export an import; pass on the handle that opened it");
    }

    @Override
    synchronized long eventOf(byte[] token) {
        Long event = events.get(ByteBuffer.wrap(token));
        if (event == null) {
            event = gpu.call("open the exporter's event", () -> Cuda.openEvent(token));
            events.put(ByteBuffer.wrap(token.clone()), event);
        }
        return event;
    }

    /** Memory that queued work may still be using stays mapped. */
    @Override
    public synchronized void close() {
        gpu.synchronize();
        List<Runnable> steps = new ArrayList<>();
        events.values().forEach(event -> steps.add(() -> Cuda.destroyEvent(event)));
        steps.add(() -> Cuda.closeMemory(address()));
        gpu.release("close imported memory", steps.toArray(Runnable[]::new));
    }
}
