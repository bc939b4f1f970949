package dev.memport.triton.server;

import dev.memport.Memport;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.TritonException;
import dev.memport.triton.grpc.internal.GrpcFrontend;
import dev.memport.triton.internal.wire.Frontend;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.registry.RegionRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * Serves {@link Model}s to any Triton client, over HTTP and gRPC. It keeps the JVM running until it is closed. Any
 * thread may use it.
 */
public final class TritonServer implements AutoCloseable {
    private final ModelService service;
    private final Frontend http;
    private final Frontend grpc;
    private final int httpPort;
    private final int grpcPort;
    private final Duration drainTimeout;

    private TritonServer(ModelService service, Frontend http, Frontend grpc, Duration drainTimeout) {
        this.service = service;
        this.http = http;
        this.grpc = grpc;
        this.drainTimeout = drainTimeout;
        httpPort = http.port();
        grpcPort = grpc.port();
    }

    /** Starts choosing settings for a server. {@code memport} needs the host provider, and must outlive the server. */
    public static Builder builder(Memport memport) {
        return new Builder(memport);
    }

    /** Returns the port on which it takes HTTP. */
    public int httpPort() {
        return httpPort;
    }

    /** Returns the port on which it takes gRPC. */
    public int grpcPort() {
        return grpcPort;
    }

    /**
     * Refuses new requests, waits up to {@link Builder#drainTimeout} for running ones to reply, interrupts any that
     * remain, and unregisters every region. An interrupt ends the wait early. Idempotent.
     */
    @Override
    public synchronized void close() {
        List<Frontend> frontends = List.of(http, grpc);
        long start = System.nanoTime();
        try (service;
                http;
                grpc) {
            frontends.forEach(Frontend::stopAccepting);
            for (Frontend frontend : frontends) {
                frontend.drain(drainTimeout.minusNanos(System.nanoTime() - start));
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** Settings for a {@link TritonServer}. Not thread-safe. A bad value throws {@link IllegalArgumentException}. */
    public static final class Builder {
        private final Memport memport;
        private final RegionRegistry.Builder registry;
        private final Map<String, ModelService.Served> models = new HashMap<>();
        private InetAddress address = InetAddress.getLoopbackAddress();
        private int httpPort = 8000;
        private int grpcPort = 8001;
        private @Nullable SSLContext tls;
        private boolean clientMemory;
        private int maxBodyBytes = 64 << 20;
        private int maxRequests = 256;
        private long scratchBytes = 1L << 30;
        private Duration drainTimeout = Duration.ofSeconds(30);

        private Builder(Memport memport) {
            this.memport = memport;
            registry = RegionRegistry.builder(memport);
        }

        /** Adds a model, which the server never closes. Its name must be new, and made of ASCII letters, digits and {@code _ . ~ -}. */
        public Builder model(ModelConfig config, Model model) {
            if (!config.name().matches("\\w[\\w.~-]*")) {
                throw new IllegalArgumentException("Clients cannot put the model name '" + config.name()
                        + "' in a URL; use ASCII letters, digits and _ and, after the first character, . ~ -");
            }
            if (models.putIfAbsent(config.name(), new ModelService.Served(new Signature(config), model)) != null) {
                throw new IllegalArgumentException("There is a model '" + config.name() + "' already; rename one");
            }
            return this;
        }

        /** Sets the address to listen on. The default is loopback; the server does not authenticate its clients. */
        public Builder address(InetAddress address) {
            this.address = address;
            return this;
        }

        /** Sets the port for HTTP; 0 takes any free one. The default is 8000. */
        public Builder httpPort(int port) {
            httpPort = (int) within("httpPort", port, 0, 65_535);
            return this;
        }

        /** Sets the port for gRPC; 0 takes any free one. The default is 8001. */
        public Builder grpcPort(int port) {
            grpcPort = (int) within("grpcPort", port, 0, 65_535);
            return this;
        }

        /** Makes both ports speak TLS, with the key that {@code context} holds. */
        public Builder tls(SSLContext context) {
            tls = context;
            return this;
        }

        /**
         * Lets clients register memory. It is off by default, since any client can then read and write each segment
         * that this process can open and {@link #allowKeyPrefix} admits.
         */
        public Builder allowClientSharedMemory(boolean allow) {
            clientMemory = allow;
            return this;
        }

        /** Admits only keys that begin with this prefix or another given here; leading slashes do not count. */
        public Builder allowKeyPrefix(String prefix) {
            registry.allowKeyPrefix(prefix);
            return this;
        }

        /** Sets how many regions may be registered at once. The default is 1024. */
        public Builder maxRegions(int regions) {
            registry.maxRegions(regions);
            return this;
        }

        /** Sets the size of the largest HTTP body or gRPC message, once decompressed. The default is 64 MiB. */
        public Builder maxBodyBytes(int bytes) {
            maxBodyBytes = (int) within("maxBodyBytes", bytes, 1, Tensors.MAX_INLINE_BYTES);
            return this;
        }

        /**
         * Sets how many requests each protocol runs at once. Further HTTP connections wait their turn. As many gRPC
         * calls again wait, and the rest are refused as unavailable. The default is 256.
         */
        public Builder maxRequests(int requests) {
            maxRequests = (int) within("maxRequests", requests, 1, Integer.MAX_VALUE);
            return this;
        }

        /** Sets the most host memory that tensors outside shared memory may take together. The default is 1 GiB. */
        public Builder scratchBytes(long bytes) {
            scratchBytes = within("scratchBytes", bytes, 1, Long.MAX_VALUE);
            return this;
        }

        /** Sets how long {@link TritonServer#close()} waits for running requests. The default is 30 s. */
        public Builder drainTimeout(Duration timeout) {
            long nanos = TimeUnit.NANOSECONDS.convert(timeout);
            drainTimeout = Duration.ofNanos(within("drainTimeout in nanoseconds", nanos, 0, Long.MAX_VALUE));
            return this;
        }

        /**
         * Starts a server, which is ready when this returns and which the caller closes.
         *
         * @throws TritonException if it cannot listen on a port
         */
        public TritonServer start() {
            ModelService service = new ModelService(memport, models, clientMemory, registry, scratchBytes);
            Frontend http = null;
            try {
                http = new HttpFrontend(service, at(httpPort), tls, maxBodyBytes, maxRequests);
                Frontend grpc = new GrpcFrontend(service, at(grpcPort), tls, maxBodyBytes, maxRequests);
                return new TritonServer(service, http, grpc, drainTimeout);
            } catch (IOException | RuntimeException e) {
                service.close();
                if (http != null) {
                    http.close();
                }
                throw new TritonException(
                        TritonException.Code.UNAVAILABLE,
                        "Cannot listen for " + (http == null ? "HTTP on " : "gRPC on ") + address.getHostAddress()
                                + " port " + (http == null ? httpPort : grpcPort) + ": "
                                + (e.getCause() == null ? e : e.getCause()).getMessage() + "; choose another port",
                        e);
            }
        }

        private InetSocketAddress at(int port) {
            return new InetSocketAddress(address, port);
        }

        private static long within(String setting, long value, long least, long most) {
            if (value < least || value > most) {
                throw new IllegalArgumentException(
                        setting + " must be from " + least + " to " + most + ", not " + value);
            }
            return value;
        }
    }
}
