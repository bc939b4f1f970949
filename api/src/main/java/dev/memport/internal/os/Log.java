package dev.memport.internal.os;

import java.lang.System.Logger.Level;

/** The {@code dev.memport} logger. It is looked up at the first message, since that takes tens of milliseconds. */
public final class Log {
    private static final System.Logger LOGGER = System.getLogger("dev.memport");

    private Log() {}

    public static void warn(String message) {
        LOGGER.log(Level.WARNING, message);
    }

    public static void warn(String message, Throwable cause) {
        LOGGER.log(Level.WARNING, message, cause);
    }
}
