package dev.memport;

import org.jspecify.annotations.Nullable;

/** A process that the call depends on has ended: a device region's exporter, or a channel's other end. */
public final class PeerGoneException extends MemportException {
    private static final long serialVersionUID = 1;

    /** Creates a failure. */
    public PeerGoneException(String message) {
        super(message);
    }

    /** Creates a failure with its cause. */
    public PeerGoneException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
