package dev.memport.posix;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.support.Await;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** An empty pool is not full just because another thread is halfway through giving its only slab back. */
class PoolRaceTest {
    private static final long LIMIT = 1 << 20;

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void anAllocationWaitsForASlabThatHasTimedOut(Rig rig) throws Exception {
        try (Pool pool =
                rig.device().poolBuilder(LIMIT).idleTimeout(Duration.ZERO).open()) {
            allocateDuring(rig.memport()::collect, pool);
        }
    }

    @Test
    void anAllocationWaitsForATrim(Rig rig) throws Exception {
        try (Pool pool =
                rig.device().poolBuilder(LIMIT).idleTimeout(Duration.ofDays(1)).open()) {
            allocateDuring(pool::trim, pool);
        }
    }

    private static void allocateDuring(Runnable retire, Pool pool) throws Exception {
        CompletableFuture<?> halfway = new CompletableFuture<>();
        CompletableFuture<?> goOn = new CompletableFuture<>();
        Region first = pool.allocate(LIMIT);
        Slab.Pin pin = Slab.of(first).pin(() -> {
            halfway.complete(null);
            goOn.join();
        });
        first.close();
        Thread retirer = Thread.ofPlatform().start(retire);
        FutureTask<Region> allocation = new FutureTask<>(() -> pool.allocate(LIMIT));
        try (pin) {
            Await.until("the slab is retiring", halfway::isDone);
            Thread allocator = Thread.ofPlatform().start(allocation);
            Await.until(
                    "the allocation waits or is over",
                    () -> allocation.isDone() || allocator.getState() == Thread.State.WAITING);
        } finally {
            goOn.complete(null);
            retirer.join();
        }

        try (Region second = allocation.get()) {
            assertThat(second.size()).isEqualTo(LIMIT);
            assertThat(pool.reservedBytes()).isEqualTo(LIMIT);
        }
    }
}
