package dev.memport;

import org.jspecify.annotations.Nullable;

/** The memory that a handle named has been freed, or its transfer was claimed or has expired. */
public final class StaleHandleException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public StaleHandleException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public StaleHandleException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
