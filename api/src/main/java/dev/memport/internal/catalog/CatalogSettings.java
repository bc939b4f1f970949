package dev.memport.internal.catalog;

import dev.memport.internal.os.Names;
import java.util.UUID;

/** Which catalog a caller means, and on what terms. */
record CatalogSettings(long namespaceKey, String name, UUID digest, long group, boolean tied) {
    String fileName() {
        return Names.named(namespaceKey, Names.CATALOG, digest);
    }

    @Override
    public String toString() {
        return "catalog '" + name + "'";
    }
}
