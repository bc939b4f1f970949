package dev.memport.triton.client;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.ModelMetadata;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.ServerMetadata;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Transport;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.ToIntFunction;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * Calls one Triton server, over HTTP or gRPC. It registers the memory behind the regions that it is given, and holds
 * that memory for as long as the server may touch it.
 *
 * <p>Any thread may call any method. A call that fails, times out or is interrupted throws {@link TritonException}; a
 * region, type or name that the protocol cannot carry, {@link IllegalArgumentException}; and use after close, {@link
 * IllegalStateException}.
 */
public final class TritonClient implements AutoCloseable {
    private static final System.Logger LOG = System.getLogger("dev.memport.triton");

    private final Remote remote;
    private final RegionNames names;
    private final Registrations registrations;
    private final OutputMemory outputs;
    private final Duration closeTimeout;
    private final Map<String, RegionStatus> registeredByHand = new ConcurrentHashMap<>();
    private final AtomicInteger users = new AtomicInteger(1);
    private final CompletableFuture<Boolean> unused = new CompletableFuture<>();
    private final AtomicBoolean closed = new AtomicBoolean();

    private TritonClient(Builder builder) {
        remote = new Remote(builder.address.open(builder.tls), Map.copyOf(builder.headers), builder.timeout);
        names = new RegionNames(builder.memport);
        registrations = new Registrations(remote, names, builder.copyIfNotShared, builder.cudaDeviceIds);
        outputs = new OutputMemory(builder.memport, remote, builder.pools);
        closeTimeout = builder.closeTimeout;
    }

    /** Opens a client with the default settings. See {@link #builder}. */
    public static TritonClient open(Memport memport, String url) {
        return builder(memport, url).open();
    }

    /**
     * Starts choosing settings for a client.
     *
     * @param memport needs the host provider, and should outlive the client
     * @param url such as {@code http://localhost:8000}, or {@code grpc://localhost:8001} with {@code
     *     memport-triton-grpc} on the path; {@code https} and {@code grpcs} use TLS
     * @throws IllegalArgumentException if that is no such URL
     */
    public static Builder builder(Memport memport, String url) {
        return new Builder(memport, Address.parse(url));
    }

    /** Asks whether the server is live. One that cannot be reached throws. */
    public boolean isLive() {
        return remote().call(new Call.ServerLive());
    }

    /** Asks whether the server takes inferences. One that cannot be reached throws. */
    public boolean isReady() {
        return remote().call(new Call.ServerReady());
    }

    /** Asks whether a model takes inferences. */
    public boolean isModelReady(String model) {
        return isModelReady(model, "");
    }

    /** Asks whether a version of a model takes inferences. */
    public boolean isModelReady(String model, String version) {
        return remote().call(new Call.ModelReady(model, version));
    }

    /** Asks the server to describe itself. */
    public ServerMetadata serverMetadata() {
        return remote().call(new Call.DescribeServer());
    }

    /** Asks for a model's inputs and outputs. */
    public ModelMetadata modelMetadata(String model) {
        return modelMetadata(model, "");
    }

    /** Asks for the inputs and outputs of a version of a model. */
    public ModelMetadata modelMetadata(String model, String version) {
        return remote().call(new Call.DescribeModel(model, version));
    }

    /** Asks for a model's configuration. */
    public ModelConfig modelConfig(String model) {
        return modelConfig(model, "");
    }

    /** Asks for the configuration of a version of a model. */
    public ModelConfig modelConfig(String model, String version) {
        return remote().call(new Call.ReadConfig(model, version));
    }

    /** Shares the regions as inputs, and asks for every output as {@link InferRequest.Builder#output(String)} does. */
    public InferResult infer(String model, Map<String, Region> inputs) {
        InferRequest.Builder request = InferRequest.builder(model);
        inputs.forEach(request::input);
        return infer(request.build());
    }

    /**
     * Runs a model, after waiting for the work that is queued on any shared CUDA region's device. The caller closes the
     * result. After a timeout, an interrupt or a lost connection the server may still read the inputs and write the
     * outputs; closing those regions is safe, since the client holds them until it cannot.
     *
     * @throws TritonException if the server refuses the request or a registration, or does not answer
     * @throws IllegalArgumentException if a shared region is neither host nor CUDA memory, an input is not in C order,
     *     or an output's region is read-only
     * @throws IllegalStateException if one of the regions is closed
     * @throws dev.memport.OutOfSharedMemoryException if there is no room for an output
     */
    public InferResult infer(InferRequest request) {
        enter();
        try {
            return new Inference(remote, registrations, outputs, request).run();
        } finally {
            leave();
        }
    }

    /**
     * Does as {@link #infer(InferRequest)} on a virtual thread, which completes the future. The caller may close its
     * regions as soon as this returns, and closes the result. Cancelling the future does not stop the server; the client
     * then closes the result. A region that cannot be sent throws here, and every other failure is the future's.
     * Requests can reach the server in any order.
     */
    public CompletableFuture<InferResult> inferAsync(InferRequest request) {
        enter();
        Inference inference;
        try {
            inference = new Inference(remote, registrations, outputs, request);
        } catch (RuntimeException | Error e) {
            leave();
            throw e;
        }
        CompletableFuture<InferResult> future = new CompletableFuture<>();
        Thread.ofVirtual().name("memport-triton-inference").start(() -> {
            try {
                InferResult result = inference.run();
                leave();
                if (!future.complete(result)) {
                    result.close();
                }
            } catch (RuntimeException | Error e) {
                leave();
                future.completeExceptionally(e);
            }
        });
        return future;
    }

    /** Lists every client's regions of one kind. */
    public List<RegionStatus> status(MemoryKind kind) {
        return remote().call(new Call.Status(kind, "")).regions();
    }

    /** Describes one region, or throws with {@link TritonException.Code#NOT_FOUND}. */
    public RegionStatus status(MemoryKind kind, String name) {
        return remote().call(new Call.Status(kind, named(name))).regions().stream()
                .findFirst()
                .orElseThrow(() -> new TritonException(TritonException.Code.NOT_FOUND, "No region '" + name + "'"));
    }

    /**
     * Registers part of a POSIX segment that the caller manages and keeps valid. {@link #close()} unregisters it.
     * Triton misplaces a nonzero offset up to 2.59, and mishandles a second region with the same key up to 2.68.
     */
    public void registerSystem(String name, String key, long offset, long byteSize) {
        register(
                new Call.RegisterSystem(named(name), key, offset, byteSize),
                new RegionStatus(name, MemoryKind.SYSTEM, key, offset, 0, byteSize));
    }

    /** Registers a CUDA allocation, by its IPC handle, that the caller keeps valid. {@link #close()} unregisters it. */
    public void registerCuda(String name, byte[] rawHandle, int deviceId, long byteSize) {
        ByteBuffer handle = ByteBuffer.wrap(rawHandle.clone());
        register(
                new Call.RegisterCuda(named(name), handle, deviceId, byteSize),
                new RegionStatus(name, MemoryKind.CUDA, "", 0, deviceId, byteSize));
    }

    /** Unregisters a region, if there is one. If an older server says that it is in use, this tries for 5 s. */
    public void unregister(MemoryKind kind, String name) {
        remote().unregister(kind, named(name), Deadline.after(remote.timeout()));
        registeredByHand.computeIfPresent(name, (_, region) -> region.kind() == kind ? null : region);
    }

    /** Does as {@link #unregister} for <b>every client's</b> regions of one kind. */
    public void unregisterAll(MemoryKind kind) {
        remote().unregister(kind, "", Deadline.after(remote.timeout()));
        registeredByHand.values().removeIf(region -> region.kind() == kind);
    }

    /**
     * Unregisters what memport clients on this machine left behind when they were killed, and returns those names. It
     * leaves alone the regions of live or paused clients, those registered by hand, and any it cannot be sure of.
     */
    public List<String> unregisterAbandoned() {
        List<String> abandoned = new ArrayList<>();
        for (MemoryKind kind : MemoryKind.values()) {
            for (RegionStatus region : status(kind)) {
                if (names.isAbandoned(region.name())) {
                    unregister(kind, region.name());
                    abandoned.add(region.name());
                }
            }
        }
        return abandoned;
    }

    /**
     * Waits up to {@link Builder#closeTimeout} for running inferences, and unregisters this client's regions and no
     * others. Memory that the server may still touch then stays held until its {@link Memport} closes, and is logged.
     * An interrupt ends the wait for inferences, but not the unregistering. Results stay valid. Idempotent, and it throws
     * nothing for a server that cannot be reached.
     */
    @Override
    public void close() {
        if (closed.getAndSet(true)) {
            return;
        }
        try (Transport transport = remote.transport();
                names;
                outputs) {
            Deadline deadline = Deadline.after(closeTimeout);
            leave();
            tryTo(() -> deadline.await(unused));
            registrations.close(deadline);
            unregisterWhatIsLeft();
        }
    }

    /** A thread that is being stopped closes its client too, and must not leave its memory in the server. */
    private void unregisterWhatIsLeft() {
        boolean interrupted = Thread.interrupted();
        try {
            Deadline deadline = Deadline.after(closeTimeout);
            registrations.abandon(deadline);
            registeredByHand.values().forEach(region -> tryTo(() -> remote.unregisterIfSame(region, deadline)));
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private void register(Call<Call.Done> call, RegionStatus region) {
        remote().register(call, Deadline.after(remote.timeout()));
        registeredByHand.put(region.name(), region);
    }

    private Remote remote() {
        if (closed.get()) {
            throw new IllegalStateException("The Triton client is closed");
        }
        return remote;
    }

    /** The users are the running inferences, and the client itself until it closes. */
    private void enter() {
        users.incrementAndGet();
        if (closed.get()) {
            leave();
            throw new IllegalStateException("The Triton client is closed");
        }
    }

    private void leave() {
        if (users.decrementAndGet() == 0) {
            unused.complete(true);
        }
    }

    private static void tryTo(Runnable step) {
        try {
            step.run();
        } catch (TritonException e) {
            LOG.log(Level.WARNING, "While closing the Triton client: " + e.getMessage());
        }
    }

    /** To the protocol an empty name means every region. */
    private static String named(String name) {
        if (name.isEmpty()) {
            throw new IllegalArgumentException("A region's name cannot be empty");
        }
        return name;
    }

    /** Settings for a {@link TritonClient}. Not thread-safe. A bad value throws {@link IllegalArgumentException}. */
    public static final class Builder {
        private final Memport memport;
        private final Address address;
        private final Map<String, String> headers = new HashMap<>();
        private final Map<String, Pool> pools = new HashMap<>();
        private Duration timeout = Duration.ofSeconds(60);
        private Duration closeTimeout = Duration.ofSeconds(5);
        private @Nullable SSLContext tls;
        private boolean copyIfNotShared;
        private ToIntFunction<Device> cudaDeviceIds = Device::ordinal;

        private Builder(Memport memport, Address address) {
            this.memport = memport;
            this.address = address;
        }

        /** Sets how long a caller waits for any call. The default is 60 s. */
        public Builder timeout(Duration timeout) {
            this.timeout = Deadline.positive(timeout);
            return this;
        }

        /** Sets how long {@link TritonClient#close()} waits for inferences, and again to unregister. The default is 5 s. */
        public Builder closeTimeout(Duration timeout) {
            closeTimeout = Deadline.positive(timeout);
            return this;
        }

        /** Adds a header to every call. Its value is printable ASCII, and its name none that HTTP or gRPC needs. */
        public Builder header(String name, String value) {
            Headers.put(headers, name, value);
            return this;
        }

        /** Sets the certificates for {@code https} or {@code grpcs}, in place of the JVM's. Host names are checked. */
        public Builder tls(SSLContext context) {
            tls = context;
            return this;
        }

        /** Copies tensors into messages when the server cannot map their memory. By default that is an error. */
        public Builder copyIfNotShared(boolean copy) {
            copyIfNotShared = copy;
            return this;
        }

        /**
         * Allocates the outputs on {@code pool}'s device from it, to limit them or to admit a server of another user.
         * The caller closes it. By default the client opens a pool with no limit on each device that it needs.
         */
        public Builder outputPool(Pool pool) {
            pools.put(pool.device().name(), pool);
            return this;
        }

        /** Gives the server's number for each GPU, if it sees other GPUs than this process. By default they agree. */
        public Builder cudaDeviceIds(ToIntFunction<Device> serversId) {
            cudaDeviceIds = serversId;
            return this;
        }

        /**
         * Opens a client, which the caller closes. It connects when it is first used, and again when it must.
         *
         * @throws IllegalArgumentException if the URL needs gRPC and that is missing, or has no TLS for {@link #tls}
         */
        public TritonClient open() {
            return new TritonClient(this);
        }
    }
}
