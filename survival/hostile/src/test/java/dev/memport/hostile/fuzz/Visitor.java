package dev.memport.hostile.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Catalog;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.MemportException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Survey;
import dev.memport.tck.rig.Task;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Makes every call that reads a {@link Scene}'s files. Each may fail, but only with a typed error. */
final class Visitor {
    private static final int MOST_MESSAGES = 16;

    int regionsRead;

    private final Memport memport;

    Visitor(Memport memport) {
        this.memport = memport;
    }

    void useEverything(List<Handle> handles) {
        attempt(() -> Survey.of(Names.keyOf(memport.namespace())));
        handles.forEach(this::importHandle);
        attempt(this::receiveAll);
        Catalog catalog = memport.catalog();
        List<String> names = new ArrayList<>(Scene.ENTRIES);
        attempt(() -> names.addAll(catalog.list()));
        for (String name : names.stream().distinct().toList()) {
            attempt(() -> use(catalog.get(name)));
            attempt(() -> use(catalog.await(name, Duration.ofNanos(1))));
        }
        attempt(() -> {
            try (Region region = catalog.get("plain")) {
                catalog.replace("pooled", region);
            }
        });
        attempt(() -> catalog.free("plain"));
        attempt(memport::collect);
        attempt(() -> memport.catalogBuilder(catalog.name()).tieToThisProcess().open());
        attempt(catalog::destroy);
        attempt(memport::collect);
    }

    void exportMore() {
        Device host = memport.device("host");
        attempt(memport::collect);
        attempt(() -> use(host.allocate(64)));
        attempt(() -> {
            try (Pool pool = host.pool(8192)) {
                use(pool.allocate(64));
                use(pool.allocate(64));
            }
        });
        attempt(memport::collect);
    }

    void importHandle(Handle handle) {
        attempt(() -> memport.isLive(handle));
        attempt(() -> use(memport.importRegion(handle)));
    }

    private void receiveAll() {
        try (Receiver receiver = memport.receiver(Scene.CHANNEL)) {
            attempt(() -> {
                try (Sender sender = memport.sender(Scene.CHANNEL);
                        Region region = memport.catalog().get("pooled")) {
                    sender.trySend(region, 0);
                }
            });
            for (int count = 0; count < MOST_MESSAGES; count++) {
                attempt(() -> use(receiver.poll()));
                attempt(receiver::discardFailed);
            }
        }
    }

    private void use(Region region) {
        if (region == null) {
            return;
        }
        try (region) {
            // Both ends, since either could lie outside the mapping. Never written: a forged name could be anyone's.
            int length = (int) Math.min(region.size(), 8);
            try (Arena arena = Arena.ofConfined()) {
                MemorySegment bytes = region.segment(arena);
                bytes.asSlice(0, length).toArray(ValueLayout.JAVA_BYTE);
                bytes.asSlice(region.size() - length).toArray(ValueLayout.JAVA_BYTE);
            }
            regionsRead++;
            assertThat(memport.stats().importedBytes()).isNotNegative();
            HandleTargets.assertWhole(region.transfer(Duration.ZERO));
        }
    }

    private static void attempt(Task.Body call) {
        try {
            call.run();
        } catch (MemportException typed) {
            assertThat(typed.getMessage()).isNotBlank();
        } catch (Exception other) {
            throw new AssertionError("Not a typed error", other);
        }
    }
}
