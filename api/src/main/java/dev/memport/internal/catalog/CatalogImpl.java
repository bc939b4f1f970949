package dev.memport.internal.catalog;

import dev.memport.Catalog;
import dev.memport.NoSuchEntryException;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.StaleHandleException;
import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Futex;
import dev.memport.internal.os.Words;
import dev.memport.internal.region.Handles;
import dev.memport.internal.region.Hold;
import dev.memport.internal.region.RegionImpl;
import java.time.Duration;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The one implementation of {@link Catalog}. It keeps nothing open between calls. */
public final class CatalogImpl implements Catalog {
    // A killed publisher wakes nobody, and neither does the closing of the Memport.
    private static final long LONGEST_SLEEP_NANOS = 200_000_000;

    private final Catalogs catalogs;
    private final CatalogSettings settings;

    CatalogImpl(Catalogs catalogs, CatalogSettings settings) {
        this.catalogs = catalogs;
        this.settings = settings;
    }

    @Override
    public String name() {
        return settings.name();
    }

    @Override
    public void publish(String name, Region region) {
        put(name, RegionImpl.of(region), false);
    }

    @Override
    public void replace(String name, Region region) {
        put(name, RegionImpl.of(region), true);
    }

    @Override
    public Region get(String name) {
        Region region = getIfPresent(name, Entry.fileOf(name));
        if (region == null) {
            throw new NoSuchEntryException("There is no " + describe(name) + ": it was never published, was freed, or"
                    + " is gone with its exporter or its catalog's owner. Check the name and the namespace, or wait.");
        }
        return region;
    }

    @Override
    public @Nullable Region await(String name, Duration timeout) throws InterruptedException {
        String file = Entry.fileOf(name);
        long nanos = Clock.nanos(timeout, "time to wait");
        long start = System.nanoTime();
        Region region = null;
        while (region == null && System.nanoTime() - start < nanos) {
            try (Anchor anchor = catalogs.join(settings)) {
                region = awaitIn(anchor, file, start, nanos);
            } finally {
                catalogs.mayBeEmpty(settings);
            }
        }
        return region == null ? getIfPresent(name, file) : region;
    }

    @Override
    public List<String> list() {
        try (Anchor anchor = find()) {
            return anchor == null
                    ? List.of()
                    : Listing.of(anchor, catalogs.probe).stream()
                            .map(Listing::name)
                            .toList();
        }
    }

    @Override
    public boolean free(String name) {
        return freeIf(name, _ -> true);
    }

    @Override
    public boolean free(String name, Region region) {
        RegionImpl mine = RegionImpl.of(region);
        Hold hold = mine.pin();
        try {
            boolean removed = freeIf(name, entry -> isSameMemory(entry, mine, hold));
            if (hold != null) {
                Writer.withdraw(hold.mapping.ledger, hold.block, mine.size());
            }
            mine.close();
            return removed;
        } finally {
            if (hold != null) {
                hold.unpin();
            }
        }
    }

    @Override
    public void destroy() {
        catalogs.regions.requireOpen();
        try (Anchor anchor = Anchor.open(settings)) {
            if (anchor != null) {
                catalogs.life.destroy(anchor, settings);
            }
        }
        catalogs.forgetIfDestroyed(settings);
        // This process's idle mappings would keep the memory.
        catalogs.imports.collect();
    }

    @Override
    public String toString() {
        return settings.toString();
    }

    private void put(String name, RegionImpl region, boolean replace) {
        String file = Entry.fileOf(name);
        Hold hold = region.pin();
        try {
            HandleData handle = Handles.export(region);
            for (boolean done = false; !done; ) {
                try (Anchor anchor = catalogs.join(settings)) {
                    done = new Writer(catalogs, anchor, name, file, describe(name)).publish(handle, hold, replace);
                }
            }
        } finally {
            if (hold != null) {
                hold.unpin();
            }
            catalogs.mayBeEmpty(settings);
        }
    }

    private boolean freeIf(String name, Predicate<HandleData> test) {
        String file = Entry.fileOf(name);
        boolean freed;
        try (Anchor anchor = find()) {
            if (anchor == null) {
                return false;
            }
            freed = new Writer(catalogs, anchor, name, file, describe(name)).free(test);
        }
        catalogs.mayBeEmpty(settings);
        return freed;
    }

    /** Returns null once the time is up or this catalog has ended. */
    private @Nullable Region awaitIn(Anchor anchor, String file, long start, long nanos) throws InterruptedException {
        anchor.file.tryLockShared(Anchor.WAITING_LOCK);
        while (true) {
            if (Thread.interrupted()) {
                throw new InterruptedException("Interrupted while waiting for an entry of " + settings);
            }
            catalogs.regions.requireOpen();
            long rung = Words.load(anchor.doorbell());
            if (!anchor.isAlive()) {
                return null;
            }
            Region region = take(anchor, file).region;
            long left = nanos - (System.nanoTime() - start);
            if (region != null || left <= 0) {
                return region;
            }
            Futex.sleep(anchor.doorbell(), rung, Math.min(left, LONGEST_SLEEP_NANOS));
        }
    }

    private @Nullable Region getIfPresent(String name, String file) {
        try (Anchor anchor = find()) {
            Taken taken = anchor == null ? new Taken(null, null) : take(anchor, file);
            if (taken.lookup != null && taken.lookup.standing() == Standing.EXPORTER_GONE) {
                throw new PeerGoneException("The " + describe(name) + " is gone: it was "
                        + taken.lookup.entry().handle().provider() + " memory, and the process that exported it has"
                        + " ended. Keep that process running, or publish host memory.");
            }
            return taken.region;
        }
    }

    private Taken take(Anchor anchor, String file) {
        Lookup lookup = Lookup.of(anchor.folder(), file, catalogs::judge);
        while (lookup != null && lookup.isPresent()) {
            try {
                return new Taken(
                        lookup, catalogs.memport.importRegion(lookup.entry().handle()));
            } catch (StaleHandleException | PeerGoneException e) {
                Lookup again = Lookup.of(anchor.folder(), file, catalogs::judge);
                if (again != null && again.isPresent() && again.entry().isSameAs(lookup.entry())) {
                    throw e;
                }
                lookup = again;
            }
        }
        return new Taken(lookup, null);
    }

    private @Nullable Anchor find() {
        catalogs.regions.requireOpen();
        return CatalogLife.find(settings);
    }

    private String describe(String name) {
        return "entry '" + name + "' in " + settings;
    }

    private static boolean isSameMemory(HandleData entry, RegionImpl region, @Nullable Hold hold) {
        if (entry.size() != region.size() || hold == null) {
            return entry.size() == region.size();
        }
        return entry.ledgerId() == hold.mapping.ledger.id
                && entry.block() == hold.block
                && entry.offset() == region.offset;
    }

    private record Taken(@Nullable Lookup lookup, @Nullable Region region) {}
}
