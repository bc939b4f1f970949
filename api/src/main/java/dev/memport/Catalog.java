package dev.memport;

import dev.memport.internal.catalog.CatalogBuilder;
import dev.memport.internal.catalog.CatalogImpl;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Regions by name, shared by the processes of a namespace. One stage of a pipeline publishes a region and may exit; a
 * later one gets it. A name is any text of 1 to 255 bytes in UTF-8.
 *
 * <p>An entry holds a reference of its own. Host memory stays until it is freed or the catalog is destroyed, whether or
 * not any process is running. An entry of device memory lasts only as long as its exporter.
 *
 * <p>Any thread may use a catalog until its {@link Memport} closes; it needs no closing itself. Each call is atomic, and
 * throws {@link AccessDeniedException} if the catalog is another user's. Reading never waits for a writer. Writers of
 * one name take turns, and throw {@link UnavailableException} after 5 s behind one that is paused.
 */
public sealed interface Catalog permits CatalogImpl {
    /** Returns this catalog's name. */
    String name();

    /**
     * Gives a region a name. Its type, and whether it is read-only, go with it. The caller still closes the region.
     *
     * @throws NameTakenException if the name has an entry
     * @throws StaleHandleException if the memory has been freed
     * @throws OutOfSharedMemoryException if /dev/shm has no room for the entry
     */
    void publish(String name, Region region);

    /**
     * Publishes a region whether or not the name has an entry. A reader finds the old entry or the new one. Those who
     * hold the old memory keep full use of it.
     */
    void replace(String name, Region region);

    /**
     * Takes a reference to an entry's memory. The caller closes the region, which leaves the entry as it is. This
     * imports, and also throws what {@link Memport#importRegion} throws.
     *
     * @throws NoSuchEntryException if the name has no entry
     * @throws PeerGoneException if it was device memory whose exporter has ended
     */
    Region get(String name);

    /**
     * Waits until a name has an entry and {@linkplain #get gets} it, or returns null if none came within {@code timeout}.
     *
     * @throws PeerGoneException in place of null, if the name's last entry was device memory whose exporter has ended
     * @throws IllegalStateException if the {@link Memport} closes meanwhile
     */
    @Nullable
    Region await(String name, Duration timeout) throws InterruptedException;

    /** Returns the names that have an entry, sorted. One that is published or freed meanwhile may be in it or not. */
    List<String> list();

    /**
     * Removes an entry and frees its memory: mappings that exist stay valid, later maps and imports of {@link
     * Region#export()} handles fail, its other names go too, and the memory goes with its last holder. If the entry is
     * only a slice of an allocation, just the name goes.
     *
     * @return false if the name had no entry
     */
    boolean free(String name);

    /**
     * Closes a region and frees its memory as {@link #free(String)} does. If the name has since been given to other
     * memory, that entry stays.
     *
     * @return whether the name still pointed to this memory
     */
    boolean free(String name, Region region);

    /** Removes all entries at once. Those who hold their memory keep full use of it. A later publish starts afresh. */
    void destroy();

    /** Settings for a {@link Catalog}. Not thread-safe. */
    sealed interface Builder permits CatalogBuilder {
        /**
         * Admits a Unix group, by name or number. The first process to publish, wait or tie fixes the access, so give
         * all the same group. Each region keeps its own {@link Access}, and only the first's user can destroy it.
         */
        Builder group(String group);

        /**
         * Makes this process the owner: the catalog, with any entries that it already has, is destroyed when this
         * {@link Memport} closes or the process ends. Other processes open it as usual.
         */
        Builder tieToThisProcess();

        /**
         * Returns the catalog.
         *
         * @throws NameTakenException if it is to be tied, and has another owner
         */
        Catalog open();
    }
}
