package dev.memport.bench.worker;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import java.io.IOException;
import java.time.Duration;

/** An idle service: it has a pool, a region and an import, and waits on a channel until stdin closes. */
public final class Idler {
    private static final int WARM_UP_CALLS = 1000;

    private Idler() {}

    public static void main(String[] arguments) throws IOException, InterruptedException {
        try (Memport memport = Memport.builder().namespace(arguments[0]).open();
                Pool pool = memport.device("host").pool(1 << 20);
                Region region = pool.allocate(4096);
                Region _ = memport.importRegion(region.export());
                Receiver receiver = memport.receiver("idle")) {
            // As hours of idling would, this has the JVM compile what runs from now on.
            for (int i = 0; i < WARM_UP_CALLS; i++) {
                memport.collect();
                receiver.receive(Duration.ofNanos(100_000));
            }
            Thread.ofPlatform().daemon().name("memport-waiter").start(() -> {
                try {
                    receiver.receive(Duration.ofDays(1));
                } catch (InterruptedException | IllegalStateException closed) {
                    // The process is ending.
                }
            });
            System.out.println("idle");
            System.in.readAllBytes();
        }
    }
}
