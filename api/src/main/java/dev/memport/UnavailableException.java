package dev.memport;

import org.jspecify.annotations.Nullable;

/** A provider, a device, a feature of one, or a peer's answer is not to be had here and now. */
public final class UnavailableException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public UnavailableException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public UnavailableException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
