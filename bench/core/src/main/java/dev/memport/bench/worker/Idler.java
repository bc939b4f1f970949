package dev.memport.bench.worker;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import java.io.IOException;
import java.time.Duration;

/** An idle service: it has a pool, a region and an import, and waits on a channel until stdin closes. */
public final class Idler {
    private Idler() {}

    public static void main(String[] arguments) throws IOException {
        try (Memport memport = Memport.builder().namespace(arguments[0]).open();
                Pool pool = memport.device("host").pool(1 << 20);
                Region region = pool.allocate(4096);
                Region _ = memport.importRegion(region.export());
                Receiver receiver = memport.receiver("idle")) {
            Thread.ofPlatform().daemon().start(() -> {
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
