package dev.memport;

/** Something that a {@link Device} can do and others may not. Later releases may add constants. */
public enum Capability {
    /** The host can read its memory, so regions have a {@link Region#segment()}. */
    HOST_READABLE,
    /** Its memory stays valid after the process that allocated it has ended. */
    OUTLIVES_EXPORTER,
    /** The kernel or driver, and not only memport, stops writes through a read-only import. */
    ENFORCES_READ_ONLY,
    /** The driver lets only trusted processes import, so {@link Access#withPeers} can be used. */
    ENFORCES_TRUSTLIST,
    /** It can share memory that another library allocated: see {@link Device#adopt}. */
    ADOPTS_MEMORY,
    /** It can order a peer's work after a stream's with no host wait: see {@link Region#orderAfter}. */
    ORDERS_STREAMS
}
