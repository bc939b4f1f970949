package dev.memport.triton.internal.wire;

import java.time.Duration;

/** Takes one protocol's calls from the network to a {@link Service}. */
public interface Frontend extends AutoCloseable {
    int port();

    /** Refuses new calls, and lets running ones finish. */
    void stopAccepting();

    /** Waits for the running calls. */
    void drain(Duration timeout) throws InterruptedException;

    /** Drops every connection, and interrupts the calls that still run. */
    @Override
    void close();
}
