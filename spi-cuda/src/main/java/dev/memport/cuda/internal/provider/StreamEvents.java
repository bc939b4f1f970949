package dev.memport.cuda.internal.provider;

import dev.memport.InvalidHandleException;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An allocation's interprocess events, one for each stream. A token is the event's 64-byte IPC handle. An event is
 * recorded again for every token, so a waiter may wait for more work than its token stood for, but never for less.
 */
final class StreamEvents {
    /** Past this many streams, an export waits for the device instead. */
    static final int LIMIT = 64;

    private record Event(
            long event,
            @SuppressWarnings("ArrayRecordComponent") byte[] token) {}

    private final Gpu gpu;
    private final Map<Long, Event> byStream = new HashMap<>();

    StreamEvents(Gpu gpu) {
        this.gpu = gpu;
    }

    synchronized byte @Nullable [] record(long stream) {
        Event known = byStream.get(stream);
        if (known == null) {
            return byStream.size() < LIMIT ? recordFirst(stream) : null;
        }
        gpu.run("record an event", () -> {
            // One value can name several streams: the per-thread default, or a new stream at a destroyed one's address.
            Cuda.streamWait(stream, known.event());
            Cuda.recordEvent(known.event(), stream);
        });
        return known.token().clone();
    }

    synchronized long eventOf(byte[] token) {
        for (Event known : byStream.values()) {
            if (Arrays.equals(known.token(), token)) {
                return known.event();
            }
        }
        throw new InvalidHandleException("The handle's event is not one of its allocation's; export the region again");
    }

    synchronized List<Runnable> destroySteps() {
        return byStream.values().stream()
                .<Runnable>map(known -> () -> Cuda.destroyEvent(known.event()))
                .toList();
    }

    private byte[] recordFirst(long stream) {
        long event = gpu.call("create an event", Cuda::createInterprocessEvent);
        try {
            byte[] token = gpu.call("record an event", () -> {
                Cuda.recordEvent(event, stream);
                return Cuda.exportEvent(event);
            });
            byStream.put(stream, new Event(event, token));
            return token.clone();
        } catch (RuntimeException e) {
            throw gpu.undo(e, () -> Cuda.destroyEvent(event));
        }
    }
}
