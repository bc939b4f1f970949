package dev.memport.triton.registry;

import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.notFound;
import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.Memport;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionRange;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TritonException;
import dev.memport.triton.TritonException.Code;
import dev.memport.triton.internal.wire.Errors;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.Supplier;

/**
 * Maps the regions that clients register, and lends ranges of them to requests. It needs no server: put its calls
 * behind any front end.
 *
 * <p>Any thread may call any method. Every argument may come straight from a client; one that is wrong throws {@link
 * TritonException} with Triton's code and phrase, and changes nothing. Sizes and offsets are unsigned.
 */
public final class RegionRegistry implements AutoCloseable {
    private static final int MAX_NAME_LENGTH = 1024;

    private final Mapper mapper;
    private final int maxRegions;
    private final Map<String, Entry> entries = new HashMap<>();
    private boolean closed;

    private static final class Entry {
        final Mapping mapping;
        int leases;
        boolean unregistered;

        Entry(Mapping mapping) {
            this.mapping = mapping;
        }

        boolean isDone() {
            return unregistered && leases == 0;
        }
    }

    private RegionRegistry(Builder builder) {
        mapper = new Mapper(builder.memport, List.copyOf(builder.keyPrefixes), builder.refusedKeys);
        maxRegions = builder.maxRegions;
    }

    /** Starts choosing settings for a registry that maps through {@code memport}, which must outlive it. */
    public static Builder builder(Memport memport) {
        return new Builder(memport);
    }

    /**
     * Maps part of the POSIX segment {@code key}, from an offset that is a multiple of the page size, until it is
     * unregistered.
     *
     * @throws TritonException if the name is taken, the key is refused or cannot be opened for writing, the part lies
     *     outside the segment, or the registry is full or closed
     */
    public void registerSystem(String name, String key, long offset, long byteSize) {
        mapper.checkKey(name, key);
        add(name, () -> mapper.system(name, key, offset, byteSize));
    }

    /**
     * Maps the start of the CUDA allocation whose 64-byte IPC handle is {@code rawHandle}, until it is unregistered.
     *
     * @throws TritonException if the name is taken, the handle does not open on that GPU, the allocation is smaller, or
     *     the registry is full or closed
     */
    public void registerCuda(String name, byte[] rawHandle, long deviceId, long byteSize) {
        add(name, () -> mapper.cuda(name, rawHandle, deviceId, byteSize));
    }

    /**
     * Removes a region, and does nothing if there is none of this kind and name. One that is in use stays listed and
     * usable, and keeps its name, until its last {@link Lease} closes. It is unlisted only after it is unmapped.
     */
    public void unregister(MemoryKind kind, String name) {
        unregisterIf(region -> region.kind() == kind && region.name().equals(name));
    }

    /** Calls {@link #unregister} for every region of one kind, whoever registered it. */
    public void unregisterAll(MemoryKind kind) {
        unregisterIf(region -> region.kind() == kind);
    }

    /** Lists the regions of one kind, by name. */
    public synchronized List<RegionStatus> status(MemoryKind kind) {
        return entries.values().stream()
                .map(entry -> entry.mapping.status())
                .filter(region -> region.kind() == kind)
                .sorted(Comparator.comparing(RegionStatus::name))
                .toList();
    }

    /** Describes one region, or throws with {@link Code#NOT_FOUND}. */
    public synchronized RegionStatus status(MemoryKind kind, String name) {
        Entry entry = entries.get(name);
        boolean cuda = kind == MemoryKind.CUDA;
        if (entry == null) {
            throw notFound("Unable to find " + (cuda ? "cuda" : "system") + " shared memory region: " + quote(name));
        }
        if (entry.mapping.status().kind() != kind) {
            throw notFound("The region named " + quote(name) + " is registered as " + (cuda ? "system" : "CUDA")
                    + " shared memory, not " + (cuda ? "CUDA" : "system") + " shared memory");
        }
        return entry.mapping.status();
    }

    /**
     * Lends a range of a region of either kind, which stays mapped until the caller closes the lease.
     *
     * @throws TritonException if there is no such region, the range lies outside it, or its segment was truncated
     */
    public Lease acquire(RegionRange range) {
        Entry entry = enter(range.region());
        try {
            checkBounds(range, entry.mapping.status().byteSize());
            entry.mapping.checkIntact();
            return new Lease(entry.mapping, range, () -> leave(entry));
        } catch (RuntimeException e) {
            leave(entry);
            throw e;
        }
    }

    /** Unregisters everything and refuses further registrations. Open leases stay valid. Idempotent. */
    @Override
    public void close() {
        synchronized (this) {
            closed = true;
        }
        unregisterIf(region -> true);
    }

    /** Mapping and unmapping can be slow, so neither holds up the requests of others. */
    private void add(String name, Supplier<Mapping> open) {
        checkRoom(name);
        Mapping mapping = open.get();
        try {
            synchronized (this) {
                checkRoom(name);
                entries.put(name, new Entry(mapping));
            }
        } catch (TritonException e) {
            mapping.close();
            throw e;
        }
    }

    private synchronized void checkRoom(String name) {
        if (closed) {
            throw new TritonException(Code.UNAVAILABLE, "the server is stopping");
        }
        if (name.isEmpty() || name.length() > MAX_NAME_LENGTH) {
            throw invalid("a shared memory region needs a name of 1 to " + MAX_NAME_LENGTH + " characters");
        }
        if (entries.containsKey(name)) {
            throw new TritonException(
                    Code.ALREADY_EXISTS, "shared memory region " + quote(name) + " " + Errors.NAME_TAKEN);
        }
        if (entries.size() >= maxRegions) {
            throw new TritonException(
                    Code.UNAVAILABLE,
                    "cannot register shared memory region " + quote(name) + ": the server has its limit of "
                            + maxRegions + " regions; unregister some, or raise maxRegions");
        }
    }

    private void unregisterIf(Predicate<RegionStatus> chosen) {
        List<Entry> done = new ArrayList<>();
        synchronized (this) {
            for (Entry entry : entries.values()) {
                if (chosen.test(entry.mapping.status())) {
                    entry.unregistered = true;
                    if (entry.isDone()) {
                        done.add(entry);
                    }
                }
            }
        }
        done.forEach(this::remove);
    }

    private synchronized Entry enter(String name) {
        Entry entry = entries.get(name);
        if (entry == null || entry.isDone()) {
            throw notFound(Errors.UNKNOWN_REGION + quote(name));
        }
        entry.leases++;
        return entry;
    }

    private void leave(Entry entry) {
        synchronized (this) {
            entry.leases--;
            if (!entry.isDone()) {
                return;
            }
        }
        remove(entry);
    }

    /** A client may free its CUDA memory once that is unlisted or its unregister has returned, so unmap it first. */
    private void remove(Entry entry) {
        try {
            synchronized (entry) {
                entry.mapping.close();
            }
        } finally {
            synchronized (this) {
                entries.remove(entry.mapping.status().name(), entry);
            }
        }
    }

    private static void checkBounds(RegionRange range, long regionSize) {
        long end = range.offset() + range.byteSize();
        if (Long.compareUnsigned(range.offset(), regionSize) >= 0) {
            throw invalid("Invalid offset for shared memory region: " + quote(range.region()));
        }
        if (Long.compareUnsigned(end, range.offset()) < 0) {
            throw invalid("Integer overflow detected: byte_size (" + Long.toUnsignedString(range.byteSize())
                    + ") + offset (" + range.offset() + ") exceeds maximum value (" + Long.toUnsignedString(-1)
                    + ") for region " + quote(range.region()));
        }
        // Triton checks the last byte, and so refuses a range that ends at 0: that of a request with no size.
        if (Long.compareUnsigned(end - 1, regionSize) >= 0) {
            throw invalid("Invalid offset + byte size for shared memory region: " + quote(range.region()));
        }
    }

    /** Settings for a {@link RegionRegistry}. Not thread-safe. A bad value throws {@link IllegalArgumentException}. */
    public static final class Builder {
        private final Memport memport;
        private final List<String> keyPrefixes = new ArrayList<>();
        private Predicate<String> refusedKeys = key -> false;
        private int maxRegions = 1024;

        private Builder(Memport memport) {
            this.memport = memport;
        }

        /**
         * Admits only keys that begin with this prefix or another given here; leading slashes do not count. By default
         * a client may name any segment that this process can open.
         *
         * @throws IllegalArgumentException if the prefix is empty, and so would admit everything
         */
        public Builder allowKeyPrefix(String prefix) {
            if (Mapper.bare(prefix).isEmpty()) {
                throw new IllegalArgumentException("The key prefix '" + prefix + "' admits every key; lengthen it");
            }
            keyPrefixes.add(Mapper.bare(prefix));
            return this;
        }

        /**
         * Refuses the keys that {@code refused} picks, such as those of the server's own memory, whatever else admits
         * them. It is given each key with exactly one leading slash, on the registering thread.
         */
        public Builder refuseKeys(Predicate<String> refused) {
            refusedKeys = refusedKeys.or(refused);
            return this;
        }

        /** Sets how many regions may be registered at once, which must be positive. The default is 1024. */
        public Builder maxRegions(int regions) {
            if (regions <= 0) {
                throw new IllegalArgumentException("maxRegions must be positive, not " + regions);
            }
            maxRegions = regions;
            return this;
        }

        /** Opens an empty registry, which the caller closes. */
        public RegionRegistry open() {
            return new RegionRegistry(this);
        }
    }
}
