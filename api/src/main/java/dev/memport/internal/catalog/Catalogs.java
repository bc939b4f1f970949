package dev.memport.internal.catalog;

import dev.memport.Memport;
import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.imports.ImportCache;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.OpenRegions;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.function.Supplier;

/** What the catalogs of one {@link Memport} share, and the ones that are tied to it. */
public final class Catalogs {
    public static final String DEFAULT_NAME = "default";

    final long namespaceKey;
    final OpenRegions regions;
    final ImportCache imports;
    final NamedHolder.Probe probe;
    final Memport memport;
    final CatalogLife life;

    private final Map<String, Tie> ties = new HashMap<>();
    // The files of catalogs that this process may have left empty since its last sweep.
    private final Set<String> toCollect = ConcurrentHashMap.newKeySet();

    public Catalogs(
            long namespaceKey, OpenRegions regions, ImportCache imports, NamedHolder.Probe probe, Memport memport) {
        this.namespaceKey = namespaceKey;
        this.regions = regions;
        this.imports = imports;
        this.probe = probe;
        this.memport = memport;
        life = new CatalogLife(probe);
    }

    public void beforeSweep() {
        toCollect.clear();
    }

    /** Destroys the tied catalogs, and removes those left empty. The caller has made {@link #regions} refuse more. */
    public synchronized void close() {
        for (Tie tie : ties.values()) {
            try (Anchor anchor = tie.anchor) {
                Mapping.runCallback(() -> life.destroy(anchor, tie.settings), "Destroying " + tie.settings);
            }
        }
        ties.clear();
        toCollect.forEach(this::collect);
    }

    /** Opens a catalog that is alive, making it, and tying it, if need be. */
    Anchor join(CatalogSettings settings) {
        regions.requireOpen();
        while (true) {
            long tied = settings.tied() ? tie(settings) : 0;
            Anchor anchor = life.join(settings);
            // After a destroy in between, this is a new catalog, whose entries would outlive the owner.
            if (!settings.tied() || anchor.instance == tied) {
                return anchor;
            }
            anchor.close();
        }
    }

    /** Returns the instance that is tied. */
    synchronized long tie(CatalogSettings settings) {
        regions.requireOpen();
        forgetIfDestroyed(settings);
        Tie tie = ties.get(settings.name());
        if (tie == null) {
            tie = new Tie(settings, life.tie(settings));
            ties.put(settings.name(), tie);
        }
        return tie.anchor.instance;
    }

    synchronized void forgetIfDestroyed(CatalogSettings settings) {
        Tie tie = ties.get(settings.name());
        if (tie != null && tie.anchor.file.status().links() == 0) {
            ties.remove(settings.name());
            tie.anchor.close();
        }
    }

    /** Notes that a call may have left a catalog empty. Removing it now would make each next publish slow. */
    void mayBeEmpty(CatalogSettings settings) {
        toCollect.add(settings.fileName());
        if (regions.isClosed()) {
            collect(settings.fileName());
        }
    }

    Standing judge(Entry entry) {
        return inLedger(entry, () -> entry.standingIn(null), seat -> entry.standingIn(seat.ledger()));
    }

    /** Runs {@code action} with a seat in an entry's ledger, or else {@code withoutLedger}. */
    <T> T inLedger(Entry entry, Supplier<T> withoutLedger, Function<ImportCache.Seat, T> action) {
        if (!entry.hasCell()) {
            return withoutLedger.get();
        }
        return imports.inLedger(entry.namespaceKey(), entry.handle().ledgerId(), withoutLedger, seat -> {
                    T result = action.apply(seat);
                    return () -> result;
                })
                .get();
    }

    private void collect(String anchorFile) {
        Mapping.runCallback(() -> life.collect(namespaceKey, anchorFile, false), "Removing an empty catalog");
    }

    private record Tie(CatalogSettings settings, Anchor anchor) {}
}
