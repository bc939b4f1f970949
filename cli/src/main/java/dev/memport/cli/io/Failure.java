package dev.memport.cli.io;

import dev.memport.cli.npy.NpyException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import org.jspecify.annotations.Nullable;

/** Ends the command with one message and a status. */
public final class Failure extends RuntimeException {
    private static final long serialVersionUID = 1;

    public final Status status;

    public Failure(Status status, String message) {
        this(status, message, null);
    }

    private Failure(Status status, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.status = status;
    }

    /** Explains why {@code action}, such as "read x.npy", failed. */
    public static Failure to(String action, IOException cause) {
        String start = "Cannot " + action + ": ";
        String reason = String.valueOf(cause instanceof FileSystemException e ? e.getReason() : cause.getMessage());
        return switch (cause) {
            case NpyException _ -> new Failure(Status.BAD_INPUT, start + reason, cause);
            case NoSuchFileException _ ->
                new Failure(Status.NOT_THERE, start + "no such file or folder. Check the path.", cause);
            case AccessDeniedException _ ->
                new Failure(Status.DENIED, start + "permission denied. Check its mode and its folder's.", cause);
            default ->
                // Java gives no errno, but the launcher fixes the locale of these words.
                switch (reason) {
                    case "Broken pipe" -> new Failure(Status.BROKEN_PIPE, start + "its reader has gone.", cause);
                    case "No space left on device", "Disk quota exceeded", "File too large" ->
                        new Failure(Status.NO_ROOM, start + reason + ". Make room, or use another place.", cause);
                    case "Read-only file system", "Operation not permitted" ->
                        new Failure(Status.DENIED, start + reason + ". Use another place.", cause);
                    default -> new Failure(Status.FAILED, start + reason + ".", cause);
                };
        };
    }
}
