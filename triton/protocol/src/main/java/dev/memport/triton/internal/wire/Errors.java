package dev.memport.triton.internal.wire;

import dev.memport.triton.TritonException;
import dev.memport.triton.TritonException.Code;
import java.lang.System.Logger.Level;
import java.net.URI;

/** The commonest failures, and the phrases by which a client knows some of them. */
public final class Errors {
    public static final String DISABLED = "Client shared memory is disabled";
    public static final String CANNOT_OPEN = "Unable to open shared memory region: ";
    public static final String CANNOT_OPEN_CUDA = "failed to register shared memory region: invalid args";
    public static final String UNKNOWN_REGION = "Unable to find shared memory region: ";
    public static final String NAME_TAKEN = "already in manager";
    public static final String NO_GPUS = "GPUs not supported";
    public static final String TOO_BUSY = "the server is stopping, or already runs its limit of ";

    private Errors() {}

    public static TritonException invalid(String message) {
        return new TritonException(Code.INVALID_ARGUMENT, message);
    }

    public static TritonException internal(String message) {
        return new TritonException(Code.INTERNAL, message);
    }

    public static TritonException notFound(String message) {
        return new TritonException(Code.NOT_FOUND, message);
    }

    public static TritonException unreachable(URI server, Throwable cause) {
        return new TritonException(
                Code.UNAVAILABLE,
                "No answer from Triton at " + server + ": " + cause
                        + "; check that it is running, and that the scheme and port match",
                cause);
    }

    public static TritonException tooBusy(int limit) {
        return new TritonException(Code.UNAVAILABLE, TOO_BUSY + limit + " requests");
    }

    /** Logs a failure of the server's own. Its message could name the server's memory, so no client gets that. */
    public static TritonException unexpected(String culprit, Throwable cause) {
        System.getLogger("dev.memport.triton").log(Level.WARNING, "A request failed in " + culprit, cause);
        return internal(culprit + " failed with " + cause.getClass().getName() + "; see the server's log");
    }

    /** Quotes a peer's text, cut so that an error always fits in gRPC's trailers. */
    public static String quote(String text) {
        return "'" + (text.length() <= 300 ? text : text.substring(0, 300) + "...") + "'";
    }
}
