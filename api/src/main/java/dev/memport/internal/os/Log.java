package dev.memport.internal.os;

import java.lang.System.Logger.Level;
import org.jspecify.annotations.Nullable;

/**
 * The {@code dev.memport} logger. It is looked up at the first message, since that takes tens of milliseconds. Logging
 * never throws, since its callers are in the middle of a release.
 */
public final class Log {
    private Log() {}

    public static void warn(String message) {
        warn(message, null);
    }

    public static void warn(String message, @Nullable Throwable cause) {
        try {
            System.getLogger("dev.memport").log(Level.WARNING, message, cause);
        } catch (RuntimeException | Error loggingFailed) {
            // A logging framework may be shut down already, or unable to open its files.
            System.err.println("memport: " + message + (cause == null ? "" : ": " + cause));
        }
    }
}
