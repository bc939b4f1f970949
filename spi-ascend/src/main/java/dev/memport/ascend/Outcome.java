package dev.memport.ascend;

import dev.memport.MemportException;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** How one call to the runtime ended. */
record Outcome(
        String where, String call, int code, @Nullable String runtimeMessage) {
    /** Makes the call. The runtime keeps its message for each thread, so that is fetched at once. */
    static Outcome of(String where, String call, IntSupplier function) {
        int code = function.getAsInt();
        return new Outcome(where, call, code, code == 0 ? null : Acl.Always.aclGetRecentErrMsg());
    }

    boolean succeeded() {
        return code == 0;
    }

    boolean is(AclError error) {
        return code == error.code;
    }

    boolean isOutOfMemory() {
        return is(AclError.ACL_ERROR_RT_MEMORY_ALLOCATION)
                || is(AclError.ACL_ERROR_RT_DEVICE_OOM)
                || is(AclError.ACL_ERROR_BAD_ALLOC);
    }

    void check() {
        if (!succeeded()) {
            AclError error = AclError.of(code);
            throw new MemportException(
                    explain(error == null ? "look the code up in CANN's rt_error_codes.h" : error.likelyCause));
        }
    }

    /** Describes the failure, for a caller who knows its likely cause better than the code tells. */
    String explain(String likelyCause) {
        AclError error = AclError.of(code);
        return call + " failed on " + where + " with " + (error == null ? "code " + code : error + " (" + code + ")")
                + ": " + likelyCause
                + (runtimeMessage == null || runtimeMessage.isBlank()
                        ? ""
                        : ". The runtime says: " + runtimeMessage.strip());
    }
}
