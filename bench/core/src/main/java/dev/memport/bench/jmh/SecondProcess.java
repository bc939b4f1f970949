package dev.memport.bench.jmh;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.bench.worker.FreshRegions;
import dev.memport.bench.worker.HandleMail;
import dev.memport.bench.worker.Handoffs;
import java.io.IOException;
import java.util.List;

/** {@code SecondProcess NAMESPACE DEVICE echo|lend|hold}: the other side of a JMH benchmark, until stdin closes. */
public final class SecondProcess {
    static final long BYTES = 1 << 20;
    static final int LENT_AT_ONCE = 100;

    private SecondProcess() {}

    public static void main(String[] arguments) {
        Thread main = Thread.currentThread();
        Thread.ofPlatform().daemon().start(() -> {
            try {
                System.in.readAllBytes();
            } catch (IOException parentGone) {
                // The same as the end of input.
            }
            main.interrupt();
        });
        try (Memport memport = Memport.builder().namespace(arguments[0]).open()) {
            serve(memport, memport.device(arguments[1]), arguments[2]);
        } catch (InterruptedException inputClosed) {
            // The benchmark is over.
        }
    }

    private static void serve(Memport memport, Device device, String job) throws InterruptedException {
        HandleMail mail = new HandleMail(memport, "handles", false);
        if (job.equals("echo")) {
            Handoffs handoffs = new Handoffs(memport, job, false, Handoffs.SPINNING);
            while (true) {
                handoffs.readFirstWord();
            }
        }
        while (job.equals("lend")) {
            mail.link().awaitTag();
            FreshRegions.lend(device, BYTES, LENT_AT_ONCE, mail);
        }
        try (Pool pool = device.pool(BYTES);
                Region region = pool.allocate(BYTES)) {
            mail.post(List.of(region));
            mail.link().awaitTag();
        }
    }
}
