package dev.memport.triton.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionRange;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Transport;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;

/**
 * One slab under one name on the server. A thread of its own takes it through its whole life: register, wait until it
 * has ended and no call uses it, unregister until the server no longer lists it, and only then let the memory go.
 */
final class Registration {
    private static final int KEY_ATTEMPTS = 4;
    private static final Duration FIRST_PAUSE = Duration.ofMillis(2);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(1);

    private final Remote remote;
    private final Slab slab;
    private final MemoryKind kind;
    private final String name;
    private final long deviceId;
    private final CompletableFuture<Boolean> shared = new CompletableFuture<>();
    private final List<Hold> lostCalls = new ArrayList<>();
    private int users;
    private boolean ended;
    private volatile boolean closing;
    private volatile boolean mayBeListed;

    Registration(Remote remote, Slab slab, MemoryKind kind, String name, long deviceId) {
        this.remote = remote;
        this.slab = slab;
        this.kind = kind;
        this.name = name;
        this.deviceId = deviceId;
    }

    String name() {
        return name;
    }

    RegionRange rangeOf(Region region) {
        return new RegionRange(name, slab.offsetOf(region), region.size());
    }

    /** Waits until it is registered. Returns false if the server cannot map it and the client is to copy instead. */
    boolean awaitShared(Deadline deadline) {
        return deadline.await(shared);
    }

    /** Counts one more user, unless it has ended. */
    synchronized boolean tryUse() {
        if (!ended) {
            users++;
        }
        return !ended;
    }

    synchronized void release() {
        if (--users == 0 && ended) {
            notifyAll();
        }
    }

    /** Takes no new calls, and is unregistered once the running ones are done. */
    synchronized void end() {
        ended = true;
        notifyAll();
    }

    /** Ends, and keeps a lost call's memory until the server cannot touch it. The caller is still a user. */
    synchronized void endHolding(Hold hold) {
        lostCalls.add(hold);
        end();
    }

    /** Ends, and no longer waits for a server that is down to come back. */
    void close() {
        closing = true;
        end();
    }

    /** Tells whether a call, open or lost, may still touch the slab. */
    synchronized boolean isInUse() {
        return users > 0 || !lostCalls.isEmpty();
    }

    /** Asks once more, for a client that is leaving; a newer server then unregisters when the request is done. */
    void unregisterNow(Deadline deadline) {
        if (mayBeListed) {
            remote.call(new Call.Unregister(kind, name), deadline);
        }
    }

    /** Returns true once the server is done with the slab, or false if a closing client cannot learn that. */
    boolean live(boolean copyIfNotShared) throws InterruptedException {
        try {
            register();
            shared.complete(true);
        } catch (RuntimeException e) {
            if (copyIfNotShared && e instanceof TritonException refusal && Remote.cannotShare(refusal)) {
                shared.complete(false);
            } else {
                end();
                shared.completeExceptionally(e);
            }
        }
        List<Hold> held = awaitEnd();
        if (mayBeListed && !awaitUnlisted()) {
            return held.isEmpty();
        }
        held.forEach(Hold::release);
        return true;
    }

    /** No deadline applies: an abandoned registration could take effect after it has been undone. */
    private void register() {
        if (kind == MemoryKind.CUDA) {
            send(new Call.RegisterCuda(name, ByteBuffer.wrap(slab.raw()), deviceId, slab.size()));
            return;
        }
        String key = unlistedKey();
        for (int attempt = 1; ; attempt++) {
            try {
                send(new Call.RegisterSystem(name, key, 0, slab.size()));
                return;
            } catch (TritonException e) {
                // Another client may have taken that spelling meanwhile.
                String tried = key;
                key = mayBeListed || attempt == KEY_ATTEMPTS ? tried : unlistedKey();
                if (key.equals(tried)) {
                    throw e;
                }
            }
        }
    }

    private void send(Call<Call.Done> registration) {
        mayBeListed = true;
        try {
            remote.call(registration, Deadline.never());
        } catch (TritonException e) {
            mayBeListed = e.getCause() instanceof Transport.Lost || e.code() == TritonException.Code.CANCELLED;
            throw Remote.withCure(e);
        }
    }

    /** Up to 2.68, Triton mishandles a second region with the same key, but takes one more leading slash as new. */
    private String unlistedKey() {
        Set<String> listed;
        try {
            listed = remote.call(new Call.Status(kind, "")).regions().stream()
                    .map(RegionStatus::key)
                    .collect(Collectors.toSet());
        } catch (TritonException e) {
            throw Remote.withCure(e);
        }
        StringBuilder key = new StringBuilder(new String(slab.raw(), UTF_8));
        while (listed.contains(key.toString())) {
            key.insert(0, '/');
        }
        return key.toString();
    }

    private synchronized List<Hold> awaitEnd() throws InterruptedException {
        while (!ended || users > 0) {
            wait();
        }
        return List.copyOf(lostCalls);
    }

    private boolean awaitUnlisted() throws InterruptedException {
        for (long pause = FIRST_PAUSE.toMillis(); ; pause = Math.min(2 * pause, LONGEST_PAUSE.toMillis())) {
            boolean lastChance = closing;
            try {
                remote.unregister(kind, name, Deadline.after(remote.timeout()));
                remote.call(new Call.Status(kind, name));
            } catch (TritonException e) {
                // A server that has shared memory switched off lists nothing.
                if (e.getMessage().startsWith("Unable to find") || Remote.cannotShare(e)) {
                    return true;
                }
                if (lastChance && e.code() == TritonException.Code.UNAVAILABLE) {
                    return false;
                }
            }
            Thread.sleep(pause);
        }
    }
}
