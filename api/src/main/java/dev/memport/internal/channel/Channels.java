package dev.memport.internal.channel;

import dev.memport.internal.imports.ImportCache;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.OpenRegions;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** The open channel ends of one {@link dev.memport.Memport}. */
public final class Channels {
    final long namespaceKey;
    final OpenRegions regions;
    final ImportCache imports;

    private final Set<End> open = ConcurrentHashMap.newKeySet();

    public Channels(long namespaceKey, OpenRegions regions, ImportCache imports) {
        this.namespaceKey = namespaceKey;
        this.regions = regions;
        this.imports = imports;
    }

    public void closeAll() {
        for (End end : open) {
            Mapping.runCallback(end::close, "Closing an end of a channel");
        }
    }

    <T extends End> T add(T end) {
        open.add(end);
        // Checked after adding, so that a racing Memport.close() either sees the end or is seen.
        if (regions.isClosed()) {
            end.close();
            throw OpenRegions.closedFailure();
        }
        return end;
    }

    void forget(End end) {
        open.remove(end);
    }
}
