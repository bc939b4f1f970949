package dev.memport.cli;

import dev.memport.cli.io.Text;
import java.text.MessageFormat;
import java.util.ResourceBundle;
import org.jspecify.annotations.Nullable;

/** Prints the library's warnings as the command's own. The JDK's logger falls silent once a signal has come. */
public final class Warnings extends System.LoggerFinder {
    @Override
    public System.Logger getLogger(String name, Module module) {
        return new Stderr(name);
    }

    private record Stderr(String getName) implements System.Logger {
        @Override
        public boolean isLoggable(Level level) {
            return level.getSeverity() >= Level.WARNING.getSeverity();
        }

        @Override
        public void log(Level level, @Nullable ResourceBundle bundle, String message, @Nullable Throwable cause) {
            if (isLoggable(level)) {
                System.err.println("memport: " + Text.printable(cause == null ? message : message + ": " + cause));
            }
        }

        @Override
        public void log(Level level, @Nullable ResourceBundle bundle, String format, Object... values) {
            if (isLoggable(level)) {
                String message = values == null || values.length == 0 ? format : MessageFormat.format(format, values);
                log(level, bundle, message, (Throwable) null);
            }
        }
    }
}
