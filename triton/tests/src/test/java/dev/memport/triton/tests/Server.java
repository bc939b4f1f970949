package dev.memport.triton.tests;

/** A running server with the models {@code simple}, {@code identity}, {@code echo} and {@code gated}. */
interface Server extends AutoCloseable {
    int httpPort();

    int grpcPort();

    /** Waits until a request is inside {@code gated}. */
    void awaitRequestAtGate();

    /** Lets that request go on. */
    void openGate();

    /** Stops, and starts again on the same ports. */
    void restart();

    @Override
    void close();
}
