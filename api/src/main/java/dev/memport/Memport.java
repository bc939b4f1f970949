package dev.memport;

import dev.memport.internal.catalog.Catalogs;
import dev.memport.internal.core.MemportBuilder;
import dev.memport.internal.core.MemportImpl;
import dev.memport.spi.Provider;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * This process's way in: it finds devices, imports handles, and opens channels and catalogs. One is enough for a process.
 *
 * {@snippet :
 * try (Memport memport = Memport.open();
 *      Region frame = memport.device("host").allocate(TensorType.of(ElementType.FLOAT32, 2, 2))) {
 *     frame.copyFrom(new float[] {1, 2, 3, 4});
 *     IO.println(frame.transfer()); // one line, for another process to import
 * }
 * }
 */
public sealed interface Memport extends AutoCloseable permits MemportImpl {
    /**
     * Opens with the default settings, removes what killed processes left in the namespace, and starts one daemon
     * thread. The caller closes it.
     *
     * @throws UnavailableException if this is not Linux on x86-64 or aarch64
     */
    static Memport open() {
        return builder().open();
    }

    /** Starts choosing settings. */
    static Builder builder() {
        return new MemportBuilder();
    }

    /** Returns the namespace that scopes this instance's names and sweeps. */
    String namespace();

    /**
     * Returns the default device: the first that is set of {@link Builder#device}, the property {@code memport.device}
     * and the variable {@code MEMPORT_DEVICE}, or else {@code auto}.
     *
     * @throws UnavailableException if it does not exist here
     */
    Device device();

    /**
     * Returns a device by a name such as {@code host}, {@code cuda:1}, {@code cuda} (its first device), or {@code auto}
     * (the first device of the best provider that has one).
     *
     * @throws UnavailableException if it does not exist here, with the reason
     */
    Device device(String name);

    /** Returns every device that works here, the best first. */
    List<Device> devices();

    /** Returns, by name, each installed provider that has no working device, with the reason. */
    Map<String, String> unavailableProviders();

    /**
     * Takes a reference to the memory that a handle names, on the device where it lives. The caller closes the region.
     * An import that fails does not use up a transfer.
     *
     * @throws StaleHandleException if the memory was freed, or the transfer was claimed or has expired
     * @throws InvalidHandleException if the handle is from another machine, or reaches past its memory
     * @throws AccessDeniedException if the memory's {@link Access} does not admit this process
     * @throws PeerGoneException if it is device memory whose exporter has ended
     * @throws UnavailableException if its provider or device is missing, or its exporter does not answer in time
     */
    Region importRegion(Handle handle);

    /**
     * Maps the whole of a POSIX shared memory segment that another program made, read-only if its mode allows no more.
     * memport never unlinks it. The caller closes the region.
     *
     * @param name as given to {@code shm_open}, with or without the leading slash
     * @throws StaleHandleException if there is no such segment
     * @throws AccessDeniedException if this process may not read it, or it is one of memport's bookkeeping files
     */
    Region openSegment(String name);

    /**
     * Tells whether the memory that a handle names is still held, and a transfer still unclaimed. It takes no
     * reference, so the answer can be out of date at once. A raw handle is live if it opens.
     *
     * @throws InvalidHandleException if the handle is from another machine
     * @throws AccessDeniedException if this process may not look
     */
    boolean isLive(Handle handle);

    /** Opens a sending end of a channel with the default settings. See {@link ChannelBuilder#openSender()}. */
    default Sender sender(String channel) {
        return channel(channel).openSender();
    }

    /** Opens the receiving end of a channel with the default settings. See {@link ChannelBuilder#openReceiver()}. */
    default Receiver receiver(String channel) {
        return channel(channel).openReceiver();
    }

    /** Starts choosing settings for one end of a channel, whose name is any text of 1 to 255 bytes in UTF-8. */
    ChannelBuilder channel(String name);

    /** Returns the namespace's own catalog, which is named {@code default}. */
    default Catalog catalog() {
        return catalog(Catalogs.DEFAULT_NAME);
    }

    /** Returns a catalog with the default settings. One that nobody has published to is empty. */
    default Catalog catalog(String name) {
        return catalogBuilder(name).open();
    }

    /** Starts choosing settings for a catalog, whose name is any text of 1 to 255 bytes in UTF-8. */
    Catalog.Builder catalogBuilder(String name);

    /**
     * Does now what the background thread does all the time: strikes out dead processes, expires transfers, frees what
     * nobody holds, and removes the namespace's debris. Unlike that thread, it looks at every entry of every catalog.
     */
    void collect();

    /** Returns what this instance holds now. It can be called after close, to see what others still hold. */
    Stats stats();

    /**
     * Closes every channel end, pool and region that is still open, and logs a warning that lists those regions. It
     * destroys the catalogs that are tied to it. Host memory that others hold lives on.
     * For device memory it waits up to {@link Builder#closeTimeout} for importers, catalog entries and unclaimed
     * transfers, logs who remains, and leaves their memory allocated for them while this process lives.
     * A view from {@link Region#segment(java.lang.foreign.Arena)} stays valid until its arena closes.
     * An interrupt ends the wait, and stays set.
     */
    @Override
    void close();

    /** Settings for a {@link Memport}. Not thread-safe. */
    sealed interface Builder permits MemportBuilder {
        /**
         * Sets the namespace, any text of 1 to 255 bytes in UTF-8. The default is the property {@code
         * memport.namespace}, then the variable {@code MEMPORT_NAMESPACE}, then {@code user-UID}.
         */
        Builder namespace(String namespace);

        /** Sets the name of the default device. */
        Builder device(String name);

        /** Sets how long an unclaimed transfer lasts, and an abandoned channel's messages. The default is 60 s. */
        Builder transferTimeout(Duration timeout);

        /** Sets how long {@link Memport#close()} waits for the holders of device memory. The default is 5 s. */
        Builder closeTimeout(Duration timeout);

        /** Sets how long an import waits for its exporter to put it on a trustlist. The default is 5 s. */
        Builder grantTimeout(Duration timeout);

        /** Adds a provider to those that {@link java.util.ServiceLoader} finds, replacing any of the same name. */
        Builder provider(Provider provider);

        /**
         * Records the stack that opens each region, so that the leak report can name it. It is slow, and off unless
         * the property {@code memport.traceLeaks} is {@code true}.
         */
        Builder traceLeaks(boolean trace);

        /** Opens an instance, which the caller closes. See {@link Memport#open()}. */
        Memport open();
    }
}
