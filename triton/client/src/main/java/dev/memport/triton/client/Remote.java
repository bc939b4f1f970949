package dev.memport.triton.client;

import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Transport;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;

/** The server, with this client's headers and timeout. */
record Remote(Transport transport, Map<String, String> headers, Duration timeout) {
    private static final Duration BUSY_PATIENCE = Duration.ofSeconds(5);
    private static final Duration BUSY_PAUSE = Duration.ofMillis(20);

    <R> R call(Call<R> call) {
        return call(call, Deadline.after(timeout));
    }

    /** For calls that touch no tensor, and so can be abandoned. */
    <R> R call(Call<R> call, Deadline deadline) {
        deadline.check();
        CompletableFuture<R> answer = transport.send(call, headers, 0);
        try {
            return deadline.await(answer);
        } finally {
            if (!answer.isDone()) {
                answer.cancel(false);
            }
        }
    }

    CompletableFuture<Call.Inferred> infer(Call.Infer call, Map<String, String> moreHeaders, Deadline deadline) {
        Map<String, String> all = headers;
        if (!moreHeaders.isEmpty()) {
            all = new HashMap<>(headers);
            all.putAll(moreHeaders);
        }
        return transport.send(call, all, deadline.remainingNanos());
    }

    void register(Call<Call.Done> call, Deadline deadline) {
        try {
            call(call, deadline);
        } catch (TritonException e) {
            throw withCure(e);
        }
    }

    /** Triton 2.50 to 2.52 refuse to unregister a region that a request is using. */
    void unregister(MemoryKind kind, String name, Deadline deadline) {
        Deadline patience = Deadline.after(BUSY_PATIENCE);
        while (true) {
            try {
                call(new Call.Unregister(kind, name), deadline);
                return;
            } catch (TritonException e) {
                boolean busy = e.getMessage().contains("currently in use")
                        || e.getMessage().contains("Failed to unregister");
                if (!busy
                        || Math.min(patience.remainingNanos(), deadline.remainingNanos()) < 2 * BUSY_PAUSE.toNanos()) {
                    throw withCure(e);
                }
                LockSupport.parkNanos(BUSY_PAUSE.toNanos());
            }
        }
    }

    /** After a restart, or someone's unregister, the name may be another client's. */
    void unregisterIfSame(RegionStatus region, Deadline deadline) {
        if (call(new Call.Status(region.kind(), ""), deadline).regions().contains(region)) {
            unregister(region.kind(), region.name(), deadline);
        }
    }

    /** Tells whether the server has said that it cannot map memory, as opposed to not having answered. */
    static boolean cannotShare(TritonException failure) {
        return !cure(failure).isEmpty();
    }

    static TritonException withCure(TritonException failure) {
        String cure = cure(failure);
        return cure.isEmpty()
                ? failure
                : new TritonException(
                        failure.code(),
                        failure.getMessage() + " - " + cure + ", or have the client copy with copyIfNotShared(true)",
                        failure);
    }

    private static String cure(TritonException failure) {
        String message = failure.getMessage();
        if (message.contains(Errors.DISABLED)) {
            return "start Triton with --allow-client-shm=true";
        }
        if (message.contains(Errors.CANNOT_OPEN)) {
            return "the server does not share this process's /dev/shm, or runs as a user who may not write the segment;"
                    + " give both one /dev/shm (Docker: --ipc; Kubernetes: one emptyDir of medium Memory)";
        }
        if (message.contains(Errors.NO_GPUS) || message.contains(Errors.CANNOT_OPEN_CUDA)) {
            return "the server cannot open this CUDA memory; run it on this machine with the same GPU"
                    + " (Docker: --gpus, --ipc=host and --pid=host)";
        }
        return "";
    }
}
