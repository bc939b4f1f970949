package dev.memport.triton.client;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.TritonException;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToIntFunction;

/** The slabs that this client has registered. */
final class Registrations {
    private static final System.Logger LOG = System.getLogger("dev.memport.triton");

    private final Remote remote;
    private final RegionNames names;
    private final boolean copyIfNotShared;
    private final ToIntFunction<Device> cudaDeviceIds;
    private final Map<UUID, Registration> latest = new HashMap<>();
    private final Map<Registration, Thread> lives = new ConcurrentHashMap<>();
    private boolean closed;

    Registrations(Remote remote, RegionNames names, boolean copyIfNotShared, ToIntFunction<Device> cudaDeviceIds) {
        this.remote = remote;
        this.names = names;
        this.copyIfNotShared = copyIfNotShared;
        this.cudaDeviceIds = cudaDeviceIds;
    }

    static MemoryKind kindOf(String tensor, Device device) {
        return switch (device.provider()) {
            case "host" -> MemoryKind.SYSTEM;
            case "cuda" -> MemoryKind.CUDA;
            default ->
                throw new IllegalArgumentException("Tensor '" + tensor + "' is on " + device.name()
                        + ", but Triton's protocol shares only system and CUDA memory and has no kind for "
                        + device.provider() + "; copy it with Encoding.BINARY");
        };
    }

    /** Returns the registration of a region's slab, begun if need be. The caller must release it. */
    synchronized Registration use(String tensor, Region region) {
        if (closed) {
            throw new IllegalStateException("The Triton client is closed");
        }
        Slab slab = Slab.of(region);
        Registration known = latest.get(slab.id());
        if (known != null && known.tryUse()) {
            return known;
        }
        MemoryKind kind = kindOf(tensor, slab.device());
        int deviceId = kind == MemoryKind.CUDA ? cudaDeviceIds.applyAsInt(slab.device()) : 0;
        Registration registration = new Registration(remote, slab, kind, names.next(), deviceId);
        registration.tryUse();
        Slab.Pin pin = slab.pin(registration::end);
        Thread life =
                Thread.ofVirtual().name("memport-triton-registration").unstarted(() -> live(registration, slab, pin));
        latest.put(slab.id(), registration);
        lives.put(registration, life);
        life.start();
        return registration;
    }

    /** Unregisters everything as its calls end. What the server may still touch at the deadline stays held. */
    void close(Deadline deadline) {
        synchronized (this) {
            closed = true;
        }
        lives.keySet().forEach(Registration::close);
        awaitLives(deadline);
    }

    /** Stops waiting for the calls that {@link #close} left. Slabs that none uses get until the deadline to finish. */
    void abandon(Deadline deadline) {
        lives.forEach((registration, life) -> {
            if (registration.isInUse()) {
                life.interrupt();
                try {
                    registration.unregisterNow(deadline);
                } catch (TritonException e) {
                    LOG.log(Level.DEBUG, "Cannot unregister " + registration.name(), e);
                }
            }
        });
        awaitLives(deadline);
        lives.values().forEach(Thread::interrupt);
    }

    private void awaitLives(Deadline deadline) {
        try {
            for (Thread life : lives.values()) {
                life.join(Duration.ofNanos(deadline.remainingNanos()));
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void live(Registration registration, Slab slab, Slab.Pin pin) {
        boolean free;
        try {
            free = registration.live(copyIfNotShared);
        } catch (InterruptedException abandoned) {
            free = false;
        }
        if (free) {
            pin.close();
        } else {
            LOG.log(
                    Level.WARNING,
                    "The client closed while Triton may still use region " + registration.name()
                            + "; that memory stays held until its Memport closes");
        }
        synchronized (this) {
            latest.remove(slab.id(), registration);
        }
        lives.remove(registration);
    }
}
