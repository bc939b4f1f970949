package dev.memport.internal.catalog;

import dev.memport.AccessDeniedException;
import dev.memport.internal.catalog.Entry.Standing;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The ledgers of one walk through a catalog. It takes no seats, and keeps only the last few open. */
final class Ledgers implements AutoCloseable {
    private static final int MOST_OPEN = 16;

    private final NamedHolder.Probe probe;
    private final LinkedHashMap<Long, Ledger> open = new LinkedHashMap<>(2 * MOST_OPEN, 0.75f, true);

    Ledgers(NamedHolder.Probe probe) {
        this.probe = probe;
    }

    /** Returns an entry's ledger, valid until the next call, or null if it has none. */
    @Nullable
    Ledger of(Entry entry) {
        Ledger ledger = open.get(entry.handle().ledgerId());
        if (ledger == null && entry.hasCell()) {
            ledger = Ledger.open(entry.namespaceKey(), entry.handle().ledgerId(), probe);
            if (ledger != null) {
                open.put(ledger.id, ledger);
            }
            Map.Entry<Long, Ledger> oldest = open.size() > MOST_OPEN ? open.pollFirstEntry() : null;
            if (oldest != null) {
                oldest.getValue().close();
            }
        }
        return ledger;
    }

    /** Judges an entry. One whose memory this user may not look at is taken to be present. */
    Standing judge(Entry entry) {
        try {
            return entry.standingIn(of(entry));
        } catch (AccessDeniedException anotherUsers) {
            return Standing.PRESENT;
        }
    }

    @Override
    public void close() {
        open.values().forEach(Ledger::close);
    }
}
