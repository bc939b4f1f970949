package dev.memport;

import org.jspecify.annotations.Nullable;

/** A channel already has a receiver, or a catalog already has an owner or an entry of that name. */
public final class NameTakenException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public NameTakenException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public NameTakenException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
