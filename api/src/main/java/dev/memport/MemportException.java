package dev.memport;

import org.jspecify.annotations.Nullable;

/**
 * A failure whose message names the object, the cause and the cure. Each subtype is one a caller can act on. Later
 * releases may add subtypes. The constructors are for providers.
 */
public sealed class MemportException extends RuntimeException
        permits AccessDeniedException,
                InvalidHandleException,
                NameTakenException,
                NoSuchEntryException,
                OutOfSharedMemoryException,
                PeerGoneException,
                StaleHandleException,
                UnavailableException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public MemportException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public MemportException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
