package dev.memport.triton;

import org.jspecify.annotations.Nullable;

/** A call failed. The message begins with the server's own words, if there are any. */
public final class TritonException extends RuntimeException {
    private static final long serialVersionUID = 1;

    /** Why a call failed, alike over HTTP and gRPC. Later releases may add constants. */
    public enum Code {
        /** The request is wrong. */
        INVALID_ARGUMENT,
        /** The region's name is taken. */
        ALREADY_EXISTS,
        /** There is no such model or region. */
        NOT_FOUND,
        /** The caller is not admitted. */
        PERMISSION_DENIED,
        /** The server lacks the feature, or has it switched off. */
        UNIMPLEMENTED,
        /** The server cannot be reached, or cannot take the call now. */
        UNAVAILABLE,
        /** No answer came in time. */
        DEADLINE_EXCEEDED,
        /** The waiting thread was interrupted; its interrupt status stays set. */
        CANCELLED,
        /** Anything else. Triton also uses it for malformed JSON and for a segment that it cannot open. */
        INTERNAL
    }

    private final Code code;

    /** Creates a failure. A model may throw one to choose what its client is told. */
    public TritonException(Code code, String message) {
        this(code, message, null);
    }

    /** Creates a failure with its cause. */
    public TritonException(Code code, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.code = code;
    }

    /** Returns why the call failed. */
    public Code code() {
        return code;
    }

    @Override
    public String getMessage() {
        return String.valueOf(super.getMessage());
    }
}
