package dev.memport;

import org.jspecify.annotations.Nullable;

/** The memory's {@link Access}, the kernel or a driver does not let this process do that. */
public final class AccessDeniedException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public AccessDeniedException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public AccessDeniedException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
