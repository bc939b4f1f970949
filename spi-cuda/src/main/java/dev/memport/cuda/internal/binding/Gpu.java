package dev.memport.cuda.internal.binding;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.Device;
import dev.memport.MemportException;
import dev.memport.UnavailableException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One GPU and its primary context, which the CUDA runtime and the libraries on it share. There is one instance for each
 * device in a process. Any thread may use it, and finds its own current context unchanged afterwards.
 *
 * <p>The context takes device memory, so it is retained only when first needed. It is never released: that could reset
 * it under memory that other processes still hold.
 */
public final class Gpu {
    /** The provider's name. */
    public static final String PROVIDER = "cuda";

    private static final int NAME_BYTES = 256;
    private static final MemorySegment IGNORED_RESULT = Arena.global().allocate(JAVA_LONG);
    private static @Nullable List<Gpu> all;

    private final int ordinal;
    private final int device;
    private final UUID id;
    private final String description;
    private final long totalBytes;
    private volatile long primaryContext;

    private Gpu(int ordinal, int driverVersion) {
        this.ordinal = ordinal;
        device = Call.cuDeviceGet.intResult(ordinal);
        ByteBuffer uuid = ByteBuffer.wrap(Call.cuDeviceGetUuid_v2.structResult(device));
        id = new UUID(uuid.getLong(), uuid.getLong());
        description =
                Call.cuDeviceGetName.result(NAME_BYTES + 1, NAME_BYTES, device).getString(0) + ", CUDA "
                        + driverVersion / 1000 + "." + driverVersion % 1000 / 10;
        totalBytes = Call.cuDeviceTotalMem_v2.longResult(device);
    }

    /**
     * Loads the driver and returns the visible devices, in the order of their ordinals.
     *
     * @throws UnavailableException if there is no driver or it does not start
     */
    public static synchronized List<Gpu> all() {
        if (all == null) {
            try {
                Call.cuInit.run(0);
                int version = Call.cuDriverGetVersion.intResult();
                all = IntStream.range(0, Call.cuDeviceGetCount.intResult())
                        .mapToObj(ordinal -> new Gpu(ordinal, version))
                        .toList();
            } catch (DriverException e) {
                throw new UnavailableException(e.describe("start CUDA"), e);
            }
        }
        return all;
    }

    /** Returns the device with this UUID, if this process can see it. */
    public static Optional<Gpu> withId(UUID id) {
        return all().stream().filter(gpu -> gpu.id.equals(id)).findFirst();
    }

    /** Returns the GPU behind one of memport's devices. */
    public static Gpu of(Device device) {
        requireCuda(device.provider(), "The device");
        return all().get(device.ordinal());
    }

    /** Refuses what belongs to another provider. */
    public static void requireCuda(String provider, String subject) {
        if (!provider.equals(PROVIDER)) {
            throw new IllegalArgumentException(
                    subject + " belongs to the provider '" + provider + "'; use a CUDA device, such as cuda:0");
        }
    }

    /** Returns the calling OS thread's current context, or 0. */
    public static long currentContext() {
        try {
            return Call.cuCtxGetCurrent.longResult();
        } catch (DriverException e) {
            throw e.explain("get the current CUDA context");
        }
    }

    public int ordinal() {
        return ordinal;
    }

    public UUID id() {
        return id;
    }

    public String description() {
        return description;
    }

    public long totalBytes() {
        return totalBytes;
    }

    /** Returns a {@code CU_DEVICE_ATTRIBUTE_}. */
    public int attribute(int attribute) {
        return onOneThread("read an attribute", () -> Call.cuDeviceGetAttribute.intResult(attribute, device));
    }

    /** Returns the primary context. */
    public long context() {
        long context = primaryContext;
        return context != 0 ? context : retainContext();
    }

    /** Tells whether this device can map the memory of {@code peer}. */
    public boolean canReach(Gpu peer) {
        return peer == this
                || onOneThread("ask for peer access", () -> Call.cuDeviceCanAccessPeer.intResult(device, peer.device))
                        != 0;
    }

    /** Lets this device's kernels use what this process has allocated on another device. */
    public void enablePeerAccess(Gpu peer) {
        long peerContext = peer.context();
        run("enable peer access to " + peer, () -> {
            int code = Call.cuCtxEnablePeerAccess.attempt(peerContext, 0);
            if (code != 0 && code != Failure.PEER_ACCESS_ALREADY_ENABLED.code) {
                throw new DriverException(Call.cuCtxEnablePeerAccess, code);
            }
        });
    }

    /** Pins host memory with {@code CU_MEMHOSTREGISTER_} flags, and adds the read-only one where it fits. */
    public void pin(MemorySegment memory, int flags) {
        // A GPU that refuses the flag still pins a read-only view of a writable mapping.
        boolean asReadOnly =
                memory.isReadOnly() && attribute(Constants.CU_DEVICE_ATTRIBUTE_READ_ONLY_HOST_REGISTER_SUPPORTED) != 0;
        String caveat = memory.isReadOnly() && !asReadOnly
                ? " (this GPU pins no read-only mapping; copy from it unpinned)"
                : "";
        run(
                "pin " + memory.byteSize() + " bytes of host memory" + caveat,
                () -> Cuda.hostRegister(memory, flags | (asReadOnly ? Constants.CU_MEMHOSTREGISTER_READ_ONLY : 0)));
    }

    /** Undoes {@link #pin}. Memory that queued work may still be using stays pinned. */
    public void unpin(MemorySegment memory) {
        synchronize();
        release("unpin " + memory.byteSize() + " bytes of host memory", () -> Cuda.hostUnregister(memory.address()));
    }

    /**
     * Waits for the primary context, and for the caller's own context if that is on this device. Memory is given back
     * only after it, so it tries as hard as {@link #release}.
     */
    public void synchronize() {
        long primary = context();
        onOneThread(
                "wait for queued work",
                returning(() -> twice(() -> {
                    long current = Call.cuCtxGetCurrent.longResult();
                    if (current != 0 && current != primary && isCurrentDevice()) {
                        Cuda.synchronize();
                    }
                    Call.cuCtxPushCurrent_v2.run(primary);
                    thenPop(returning(Cuda::synchronize));
                })));
    }

    /**
     * Runs {@link Cuda} calls with the primary context current. They must not wait for another Java thread.
     *
     * @param action completes "Could not" in the message of a failure
     * @throws MemportException or a subtype, if the driver fails
     */
    public <T> T call(String action, Supplier<T> calls) {
        long context = context();
        return onOneThread(action, () -> {
            Call.cuCtxPushCurrent_v2.run(context);
            return thenPop(calls);
        });
    }

    /** Is {@link #call} with no result. */
    public void run(String action, Runnable calls) {
        call(action, returning(calls));
    }

    /**
     * Is {@link #run} for giving things back, which nobody will try again: each step gets a second try, and runs even if
     * an earlier one failed. It throws the first failure.
     */
    public void release(String action, Runnable... steps) {
        long context = context();
        onOneThread(action, () -> {
            twice(() -> Call.cuCtxPushCurrent_v2.run(context));
            return thenPop(returning(() -> runAll(steps)));
        });
    }

    /** Runs {@link #release} because of {@code failure}, and returns that to be thrown. */
    public RuntimeException undo(RuntimeException failure, Runnable... steps) {
        try {
            release("clean up", steps);
        } catch (MemportException e) {
            failure.addSuppressed(e);
        }
        return failure;
    }

    @Override
    public String toString() {
        return PROVIDER + ":" + ordinal;
    }

    private synchronized long retainContext() {
        if (primaryContext == 0) {
            primaryContext = onOneThread("create a context", () -> Call.cuDevicePrimaryCtxRetain.longResult(device));
        }
        return primaryContext;
    }

    private boolean isCurrentDevice() {
        try {
            return Call.cuCtxGetDevice.intResult() == device;
        } catch (DriverException e) {
            if (e.is(Failure.CONTEXT_IS_DESTROYED) || e.is(Failure.INVALID_CONTEXT)) {
                return false;
            }
            throw e;
        }
    }

    private <T> T onOneThread(String action, Supplier<T> calls) {
        try {
            return Thread.currentThread().isVirtual() ? Carrier.stayFor(calls) : calls.get();
        } catch (DriverException e) {
            throw e.explain(action + " on " + this);
        }
    }

    private static <T> T thenPop(Supplier<T> calls) {
        try {
            return calls.get();
        } finally {
            twice(() -> Call.cuCtxPopCurrent_v2.run(IGNORED_RESULT));
        }
    }

    private static void runAll(Runnable[] steps) {
        DriverException first = null;
        for (Runnable step : steps) {
            try {
                twice(step);
            } catch (DriverException e) {
                first = first == null ? e : first;
            }
        }
        if (first != null) {
            throw first;
        }
    }

    private static void twice(Runnable step) {
        try {
            step.run();
        } catch (DriverException firstFailure) {
            step.run();
        }
    }

    private static Supplier<Boolean> returning(Runnable calls) {
        return () -> {
            calls.run();
            return true;
        };
    }
}
