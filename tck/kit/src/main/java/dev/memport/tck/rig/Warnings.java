package dev.memport.tck.rig;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;

/** Gathers the warnings that memport logs in this process while a site is open. */
final class Warnings extends Handler {
    private final Logger logger = Logger.getLogger("dev.memport");
    private final BlockingQueue<String> messages = new LinkedBlockingQueue<>();

    Warnings() {
        logger.addHandler(this);
        logger.setUseParentHandlers(false);
    }

    List<String> take() {
        List<String> taken = new ArrayList<>();
        messages.drainTo(taken);
        return taken;
    }

    @Override
    public void publish(LogRecord entry) {
        if (entry.getLevel().intValue() >= Level.WARNING.intValue()) {
            messages.add(new SimpleFormatter().format(entry));
        }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {
        logger.removeHandler(this);
        logger.setUseParentHandlers(logger.getHandlers().length == 0);
    }
}
