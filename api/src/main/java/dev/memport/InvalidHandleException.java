package dev.memport;

import org.jspecify.annotations.Nullable;

/** A handle is cut, altered, from a newer memport or from another machine. It can never work here. */
public final class InvalidHandleException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public InvalidHandleException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public InvalidHandleException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
