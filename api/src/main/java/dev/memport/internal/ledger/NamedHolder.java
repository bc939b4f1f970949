package dev.memport.internal.ledger;

import java.util.UUID;

/**
 * A holder that is no process: one sender's queue in a channel, or a catalog. It says which file any collector can
 * probe to learn whether it still holds anything.
 *
 * @param digest of the channel's or catalog's name
 * @param instance tells the file from a later one of the same name
 */
public record NamedHolder(Kind kind, long namespaceKey, UUID digest, long instance, long lane) {
    public enum Kind {
        CHANNEL,
        CATALOG
    }

    /** Asks a named holder's file. The ledger knows neither format. */
    public interface Probe {
        /** Tells whether {@code holder} may still hold references in that ledger. In doubt, it does. */
        boolean stillHolds(NamedHolder named, long ledgerId, long holder);
    }
}
