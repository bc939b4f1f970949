package dev.memport.internal.catalog;

import dev.memport.Catalog;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.Users;
import java.util.Objects;
import java.util.UUID;

/** The one implementation of {@link Catalog.Builder}. */
public final class CatalogBuilder implements Catalog.Builder {
    private final Catalogs catalogs;
    private final String name;
    private final UUID digest;
    private long group = Users.NO_GROUP;
    private boolean tied;

    public CatalogBuilder(Catalogs catalogs, String name) {
        this.catalogs = catalogs;
        this.name = name;
        digest = Names.digestOf(Names.encode(name, "catalog"));
    }

    @Override
    public Catalog.Builder group(String group) {
        this.group = Users.groupId(Objects.requireNonNull(group, "group"));
        return this;
    }

    @Override
    public Catalog.Builder tieToThisProcess() {
        tied = true;
        return this;
    }

    @Override
    public Catalog open() {
        catalogs.regions.requireOpen();
        CatalogSettings settings = new CatalogSettings(catalogs.namespaceKey, name, digest, group, tied);
        if (tied) {
            catalogs.tie(settings);
        }
        return new CatalogImpl(catalogs, settings);
    }
}
