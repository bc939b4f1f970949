package dev.memport.internal.sweep;

import dev.memport.MemportException;
import dev.memport.internal.channel.ChannelLife;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.ledger.Seats;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;

/** What a namespace holds, for the command. It takes no seat and frees no memory. */
public final class Survey {
    /** One region, whose id stays the same for as long as it lives. */
    public record RegionRow(
            String id,
            String provider,
            UUID device,
            long bytes,
            boolean pooled,
            long exporterPid,
            boolean exporterAlive,
            List<HolderRow> holders) {}

    /**
     * One reference to a region.
     *
     * @param kind process, transfer, channel or catalog
     * @param detail a process's id, the milliseconds that a transfer has left, or a channel's or catalog's name
     */
    public record HolderRow(String kind, String detail) {}

    public final List<RegionRow> regions = new ArrayList<>();
    /** Why some ledgers could not be read. */
    public final List<String> unreadable = new ArrayList<>();

    private Survey() {}

    public static Survey of(long namespaceKey) {
        Survey survey = new Survey();
        for (String file : Sweep.files(namespaceKey)) {
            if (Names.kindOf(file).equals(Names.LEDGER)) {
                try (Ledger ledger = Ledger.open(namespaceKey, Names.ledgerIdOf(file), HolderProbe.INSTANCE)) {
                    if (ledger != null) {
                        survey.add(ledger);
                    }
                } catch (MemportException e) {
                    survey.unreadable.add(String.valueOf(e.getMessage()));
                }
            }
        }
        return survey;
    }

    private void add(Ledger ledger) {
        ledger.seats.strikeOutDead();
        boolean ownerAlive = ledger.seats.isOwnerAlive();
        Map<Long, HolderRow> known = new HashMap<>();
        ledger.records.forEachAlive(
                block -> {
                    long slab = ledger.records.slabOf(block);
                    SlabInfo info = slab == 0 ? null : ledger.records.info(slab);
                    List<HolderRow> holders = ledger.holders.of(block).stream()
                            .map(cell -> Cell.isTicket(cell)
                                    ? new HolderRow("transfer", Long.toString(Cell.deadline(cell) - Clock.millis()))
                                    : known.computeIfAbsent(Cell.holder(cell), holder -> describe(ledger, holder)))
                            .toList();
                    if (info != null && !holders.isEmpty() && (ownerAlive || info.has(SlabInfo.OUTLIVES_OWNER))) {
                        regions.add(new RegionRow(
                                "%016x-%x".formatted(ledger.id, block),
                                info.provider(),
                                info.device(),
                                ledger.records.sizeOf(block),
                                !info.has(SlabInfo.DEDICATED),
                                ledger.seats.pid(Seats.OWNER),
                                ownerAlive,
                                holders));
                    }
                },
                _ -> {});
    }

    private static HolderRow describe(Ledger ledger, long holder) {
        NamedHolder named = ledger.seats.named(holder);
        if (named == null) {
            return new HolderRow("process", Long.toString(ledger.seats.pid(holder)));
        }
        if (named.kind() == NamedHolder.Kind.CATALOG) {
            return new HolderRow("catalog", "");
        }
        try {
            String name = ChannelLife.nameOf(Names.named(named.namespaceKey(), Names.CHANNEL, named.digest()));
            return new HolderRow("channel", Objects.requireNonNullElse(name, ""));
        } catch (MemportException anotherUsers) {
            return new HolderRow("channel", "");
        }
    }
}
