package dev.memport.hostile.fuzz;

import dev.memport.MemportException;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** memport logs what fails in a close or in the background. Closing this fails if any of that was not a typed error. */
final class HiddenFailures extends Handler implements AutoCloseable {
    private static final Logger LOGGER = Logger.getLogger("dev.memport");

    private final Queue<Throwable> untyped = new ConcurrentLinkedQueue<>();

    HiddenFailures() {
        LOGGER.setUseParentHandlers(false);
        LOGGER.addHandler(this);
    }

    @Override
    public void publish(LogRecord warning) {
        if (warning.getThrown() != null && !(warning.getThrown() instanceof MemportException)) {
            untyped.add(warning.getThrown());
        }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        LOGGER.removeHandler(this);
        LOGGER.setUseParentHandlers(true);
        if (!untyped.isEmpty()) {
            throw new AssertionError("memport logged an untyped failure", untyped.peek());
        }
    }
}
