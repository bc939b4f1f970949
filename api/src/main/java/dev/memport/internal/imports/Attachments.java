package dev.memport.internal.imports;

import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.region.Mapping;
import dev.memport.internal.region.OpenRegions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The ledgers that this process imports from. Each costs a descriptor, and stays open while it has users. */
final class Attachments {
    private final NamedHolder.Probe probe;
    private final Map<Long, Attachment> byLedgerId = new HashMap<>();
    private boolean closing;

    Attachments(NamedHolder.Probe probe) {
        this.probe = probe;
    }

    /** Returns an attachment that the caller must {@link #release}, or null if the ledger is gone. */
    synchronized @Nullable Attachment use(long namespaceKey, long ledgerId) {
        if (closing) {
            throw OpenRegions.closedFailure();
        }
        Attachment attachment = byLedgerId.get(ledgerId);
        if (attachment == null) {
            Ledger ledger = Ledger.open(namespaceKey, ledgerId, probe);
            if (ledger == null) {
                return null;
            }
            try {
                attachment = new Attachment(ledger);
            } catch (RuntimeException e) {
                ledger.close();
                throw e;
            }
            byLedgerId.put(ledgerId, attachment);
        }
        attachment.users++;
        attachment.idleTicks = 0;
        return attachment;
    }

    synchronized void release(Attachment attachment) {
        attachment.users--;
    }

    synchronized int count() {
        return byLedgerId.size();
    }

    synchronized void refuseMore() {
        closing = true;
    }

    void collect() {
        List<Attachment> all;
        synchronized (this) {
            all = List.copyOf(byLedgerId.values());
            for (Attachment attachment : all) {
                attachment.users++;
            }
        }
        for (Attachment attachment : all) {
            try {
                Mapping.runCallback(attachment::collect, "Collecting in an exporter's ledger");
            } finally {
                release(attachment);
            }
        }
    }

    /** Leaves each ledger that has no user and that {@code test} picks. The test runs under this object's lock. */
    void leaveIdle(Predicate<Attachment> test) {
        List<Attachment> leaving = new ArrayList<>();
        synchronized (this) {
            byLedgerId.values().removeIf(idle -> idle.users == 0 && test.test(idle) && leaving.add(idle));
        }
        for (Attachment attachment : leaving) {
            Mapping.runCallback(attachment::leave, "Leaving an exporter's ledger");
        }
    }
}
