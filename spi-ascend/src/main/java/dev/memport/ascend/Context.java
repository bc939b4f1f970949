package dev.memport.ascend;

import dev.memport.MemportException;
import java.util.function.IntSupplier;

/**
 * Makes calls in one device's default context, from any thread.
 *
 * <p>The runtime ties a context to the operating-system thread, and a virtual thread may move to another whenever it
 * blocks. So each single call binds, calls and restores, with nothing between that can block. The runtime has no way to
 * unbind, so a thread that had no context keeps this one.
 */
final class Context {
    private static final long NONE = 0;

    private final int ordinal;
    private final String device;
    private volatile long handle = NONE;

    Context(int ordinal, String device) {
        this.ordinal = ordinal;
        this.device = device;
    }

    /** Makes a call that must succeed. */
    void call(String call, IntSupplier function) {
        attempt(call, function).check();
    }

    /** Makes a call whose failure the caller looks into. */
    Outcome attempt(String call, IntSupplier function) {
        long own = handle == NONE ? open() : handle;
        long callers = current();
        if (callers == own) {
            return Outcome.of(device, call, function);
        }
        bind(own).check();
        try {
            return Outcome.of(device, call, function);
        } finally {
            restore(callers);
        }
    }

    /** Makes a call that gives something back. Nobody will ask again, so a failure gets a second try. */
    void undo(String call, IntSupplier function) {
        twice(() -> call(call, function));
    }

    /**
     * Waits for the default context, and for the caller's own if that is on this device. Despite its name, {@code
     * aclrtSynchronizeDevice} waits only for the streams of the current context.
     */
    void synchronize() {
        long own = handle == NONE ? open() : handle;
        // A virtual thread has no context of its own, only what its carrier was left with.
        long callers = Thread.currentThread().isVirtual() ? NONE : current();
        if (callers != NONE && callers != own && currentDevice() == ordinal) {
            Outcome.of(device, "aclrtSynchronizeDevice", Acl::aclrtSynchronizeDevice)
                    .check();
        }
        call("aclrtSynchronizeDevice", Acl::aclrtSynchronizeDevice);
    }

    /** Is {@link #synchronize} before memory is given back, and so tries as hard as {@link #undo}. */
    void finishWork() {
        twice(this::synchronize);
    }

    private static void twice(Runnable step) {
        try {
            step.run();
        } catch (MemportException first) {
            step.run();
            warn(first.getMessage() + ". A second try succeeded");
        }
    }

    /** Opens the device on first use, as that takes time and device memory. Its one reference is never dropped. */
    private synchronized long open() {
        if (handle == NONE) {
            long callers = current();
            Outcome.of(device, "aclrtSetDevice", () -> Acl.aclrtSetDevice(ordinal))
                    .check();
            try {
                handle = current();
            } finally {
                restore(callers);
            }
        }
        return handle;
    }

    private long current() {
        long[] context = {NONE};
        Outcome outcome = Outcome.of(device, "aclrtGetCurrentContext", () -> Acl.aclrtGetCurrentContext(context));
        if (!outcome.succeeded() && !outcome.is(AclError.ACL_ERROR_RT_CONTEXT_NULL)) {
            outcome.check();
        }
        return context[0];
    }

    private int currentDevice() {
        int[] found = {0};
        Outcome.of(device, "aclrtGetDevice", () -> Acl.aclrtGetDevice(found)).check();
        return found[0];
    }

    private Outcome bind(long context) {
        return Outcome.of(device, "aclrtSetCurrentContext", () -> Acl.aclrtSetCurrentContext(context));
    }

    /** Never throws, since the caller would then lose what the call before it has made. */
    private void restore(long callers) {
        if (callers != NONE && !bind(callers).succeeded()) {
            Outcome again = bind(callers);
            if (!again.succeeded()) {
                warn(again.explain("this thread's own context could not be restored; set it again"));
            }
        }
    }

    private static void warn(String message) {
        System.getLogger("dev.memport.ascend").log(System.Logger.Level.WARNING, message);
    }
}
