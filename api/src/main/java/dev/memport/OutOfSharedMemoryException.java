package dev.memport;

import org.jspecify.annotations.Nullable;

/** A pool, a device or /dev/shm has no room. Closing regions may cure it. */
public final class OutOfSharedMemoryException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public OutOfSharedMemoryException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public OutOfSharedMemoryException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
