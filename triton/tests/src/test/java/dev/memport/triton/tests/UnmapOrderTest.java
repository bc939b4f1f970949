package dev.memport.triton.tests;

import static dev.memport.triton.MemoryKind.CUDA;
import static dev.memport.triton.TritonException.Code.NOT_FOUND;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.Provider;
import dev.memport.tck.support.Await;
import dev.memport.triton.RegionRange;
import dev.memport.triton.registry.Lease;
import dev.memport.triton.registry.RegionRegistry;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

/** CUDA forbids freeing memory that another process has open, and a client frees as soon as the server lets go. */
class UnmapOrderTest {
    private final Semaphore mayUnmap = new Semaphore(0);

    @Test
    void aRegionIsListedAndUnregisterWaitsUntilItIsUnmapped() throws InterruptedException {
        try (Memport memport = Memport.builder()
                        .namespace(Fixtures.uniqueName())
                        .provider(slowToUnmap(Provider.class))
                        .open();
                RegionRegistry registry = RegionRegistry.builder(memport).open()) {
            registry.registerCuda("a", new byte[64], 0, 64);
            Lease lease = registry.acquire(new RegionRange("a", 0, 64));
            registry.unregister(CUDA, "a");
            Thread request = Thread.ofPlatform().start(lease::close);
            Await.until("the region is being unmapped", mayUnmap::hasQueuedThreads);
            Thread client = Thread.ofPlatform().start(() -> registry.unregister(CUDA, "a"));
            try {
                Await.until("unregister waits", () -> client.getState() == Thread.State.BLOCKED || !client.isAlive());
                assertThat(registry.status(CUDA)).hasSize(1);
                assertThat(client.isAlive()).isTrue();
                assertFails(NOT_FOUND, "Unable to find", () -> registry.acquire(new RegionRange("a", 0, 1)));
            } finally {
                mayUnmap.release();
            }
            request.join();
            client.join();
            assertThat(registry.status(CUDA)).isEmpty();
        }
    }

    /** Returns a provider, its driver or its memory, which has no bytes. */
    @SuppressWarnings("ReferenceEquality") // A proxy equals only itself.
    private <T> T slowToUnmap(Class<T> type) {
        InvocationHandler answers = (proxy, method, arguments) -> switch (method.getName()) {
            case "name", "description", "toString" -> "cuda";
            case "priority", "hashCode" -> 1;
            case "equals" -> proxy == arguments[0];
            case "probe" -> List.of(slowToUnmap(Driver.class));
            case "id" -> new UUID(1, 1);
            case "capabilities" -> Set.of();
            case "granularity", "address", "size" -> 4096L;
            case "open" -> slowToUnmap(Memory.class);
            case "close" -> {
                mayUnmap.acquire();
                yield null;
            }
            default -> InvocationHandler.invokeDefault(proxy, method, arguments);
        };
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, answers));
    }
}
