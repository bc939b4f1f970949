package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Memport;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.triton.TritonException;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** The server's own memory, for tensors that travel in messages. It holds many clients' data, so none may map it. */
final class Scratch implements AutoCloseable {
    private final Pool pool;
    private final Map<String, Slab.Pin> slabsByKey = new ConcurrentHashMap<>();

    Scratch(Memport memport, long limitBytes) {
        pool = memport.device("host").pool(limitBytes);
    }

    Region copyOf(ByteBuffer bytes) {
        Region region = allocate(bytes.remaining());
        region.copyFrom(bytes.slice());
        return region;
    }

    /** What a model leaves unwritten must not show an earlier request. */
    Region zeroed(long size) {
        Region region = allocate(size);
        try (Arena arena = Arena.ofConfined()) {
            region.segment(arena).fill((byte) 0);
        }
        return region;
    }

    /** Waits out an allocation, so that a new slab is known here before a client that has seen it can name it. */
    synchronized boolean owns(String key) {
        return slabsByKey.containsKey(key);
    }

    @Override
    public void close() {
        pool.close();
        slabsByKey.keySet().forEach(this::forget);
    }

    private synchronized Region allocate(long size) {
        Region region;
        try {
            region = pool.allocate(size);
        } catch (OutOfSharedMemoryException e) {
            throw new TritonException(
                    TritonException.Code.UNAVAILABLE,
                    "the server has no room for a tensor of " + size + " bytes; pass it in shared memory, or raise"
                            + " the server's scratchBytes (" + pool.limitBytes() + ") and the size of its /dev/shm",
                    e);
        }
        if (size > 0) {
            Slab slab = Slab.of(region);
            slabsByKey.computeIfAbsent(new String(slab.raw(), UTF_8), key -> slab.pin(() -> forget(key)));
        }
        return region;
    }

    private void forget(String key) {
        Slab.Pin pin = slabsByKey.remove(key);
        if (pin != null) {
            pin.close();
        }
    }
}
