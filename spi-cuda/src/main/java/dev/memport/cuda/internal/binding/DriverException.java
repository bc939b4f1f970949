package dev.memport.cuda.internal.binding;

import static java.lang.foreign.ValueLayout.ADDRESS;

import dev.memport.AccessDeniedException;
import dev.memport.InvalidHandleException;
import dev.memport.MemportException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.StaleHandleException;
import dev.memport.UnavailableException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** A driver call's failure. {@link Gpu} turns it into what the user sees. */
final class DriverException extends RuntimeException {
    private static final long serialVersionUID = 1;

    private final Call call;
    private final @Nullable Failure failure;

    DriverException(Call call, int code) {
        super(call + " gave " + nameOf(code) + " (" + code + ")");
        this.call = call;
        this.failure = Failure.of(code);
    }

    boolean is(Failure expected) {
        return failure == expected;
    }

    /** Returns the exception that a caller can act on; {@code action} completes "Could not". */
    MemportException explain(String action) {
        String message = describe(action);
        return switch (failure) {
            case INVALID_VALUE -> opensHandle() ? new InvalidHandleException(message, this) : plain(message);
            case INVALID_HANDLE -> opensHandle() ? new StaleHandleException(message, this) : plain(message);
            case INVALID_CONTEXT -> opensHandle() ? new UnavailableException(message, this) : plain(message);
            case OUT_OF_MEMORY -> new OutOfSharedMemoryException(message, this);
            case NOT_PERMITTED -> new AccessDeniedException(message, this);
            case PEER_ACCESS_UNSUPPORTED, TOO_MANY_PEERS, NOT_SUPPORTED -> new UnavailableException(message, this);
            case null, default -> plain(message);
        };
    }

    String describe(String action) {
        return "Could not " + action + ": " + getMessage() + ". Likely cause: " + likelyCause();
    }

    private MemportException plain(String message) {
        return new MemportException(message, this);
    }

    private boolean opensHandle() {
        return call == Call.cuIpcOpenMemHandle_v2 || call == Call.cuIpcOpenEventHandle;
    }

    private String likelyCause() {
        if (failure == null) {
            return "earlier work on the device failed, or the device did; see CUresult in NVIDIA's driver API manual";
        }
        if (!opensHandle()) {
            return failure.likelyCause;
        }
        return switch (failure) {
            case INVALID_VALUE ->
                "the bytes are no CUDA IPC handle, or not of a live allocation; send all 64 unchanged";
            case INVALID_HANDLE -> "its exporter has freed the memory or ended; ask for a new handle";
            case INVALID_CONTEXT ->
                "its exporter is in another PID namespace (share one, as with docker run --pid), is this process (use"
                        + " Device.adopt), or another context here has opened that device's handles";
            default -> failure.likelyCause;
        };
    }

    private static String nameOf(int code) {
        // A stub or mismatched driver cannot even name its errors.
        Failure known = Failure.of(code);
        if (known != null) {
            return "CUDA_ERROR_" + known;
        }
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment name = arena.allocate(ADDRESS);
            return Call.cuGetErrorName.attempt(code, name) == 0
                    ? name.get(ADDRESS, 0).reinterpret(Long.MAX_VALUE).getString(0)
                    : "an error with no name";
        }
    }
}
