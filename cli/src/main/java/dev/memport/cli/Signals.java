package dev.memport.cli;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** Turns SIGINT, SIGTERM and SIGHUP into an interrupt of the thread that made it, and lets that thread clean up. */
final class Signals implements AutoCloseable {
    // Longer than a server's draining and the wait for the holders of device memory together.
    private static final long CLEAN_UP_SECONDS = 40;

    private static volatile boolean received;

    private final Thread worker = Thread.currentThread();
    private final CountDownLatch finished = new CountDownLatch(1);

    Signals() {
        Runtime.getRuntime().addShutdownHook(new Thread(this::stopWorker));
    }

    /** Tells whether a signal is ending the process. What fails from then on needs no message. */
    static boolean received() {
        return received;
    }

    @Override
    public void close() {
        finished.countDown();
    }

    private void stopWorker() {
        if (finished.getCount() > 0) {
            received = true;
            worker.interrupt();
            try {
                if (!finished.await(CLEAN_UP_SECONDS, TimeUnit.SECONDS)) {
                    System.err.println("memport: Gave up cleaning up. Run `memport sweep`.");
                }
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
            }
        }
    }
}
