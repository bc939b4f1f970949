package dev.memport;

import dev.memport.internal.core.Snapshot;

/** What one {@link Memport} held when it was asked. Immutable; other threads may make its figures disagree briefly. */
public sealed interface Stats permits Snapshot {
    /** Returns how many references are open: allocated, imported, received or retained, but not views or empty ones. */
    long openRegions();

    /** Returns the bytes that it has allocated and not yet given back, pools and limbo included. */
    long allocatedBytes();

    /** Returns how many regions it has closed that others may still hold. */
    long limboRegions();

    /** Returns the bytes of the regions in limbo. */
    long limboBytes();

    /** Returns how many slabs it has mapped as an importer, idle ones included. */
    long importedSlabs();

    /** Returns the bytes of the imported slabs. */
    long importedBytes();
}
