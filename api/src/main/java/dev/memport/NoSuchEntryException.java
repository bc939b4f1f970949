package dev.memport;

import org.jspecify.annotations.Nullable;

/** A catalog has no entry of that name: it was never published, or it has been freed. */
public final class NoSuchEntryException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public NoSuchEntryException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public NoSuchEntryException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
