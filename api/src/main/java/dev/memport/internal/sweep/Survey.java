package dev.memport.internal.sweep;

import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.internal.catalog.Listing;
import dev.memport.internal.channel.ChannelLife;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.ledger.Seats;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Names;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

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
     * @param detail a process's id, the milliseconds that a transfer has left, a channel's name, or nothing
     */
    public record HolderRow(String kind, String detail) {}

    /** One entry of a catalog. */
    public record NameRow(String catalog, String name, Handle handle) {}

    public final List<RegionRow> regions = new ArrayList<>();
    public final List<NameRow> names = new ArrayList<>();
    /** Why some ledgers and catalogs could not be read. */
    public final List<String> unreadable = new ArrayList<>();

    private Survey() {}

    public static Survey of(long namespaceKey) {
        Survey survey = new Survey();
        for (String file : Sweep.files(namespaceKey)) {
            try {
                if (Names.kindOf(file).equals(Names.LEDGER)) {
                    survey.addLedger(namespaceKey, Names.ledgerIdOf(file));
                } else if (Names.kindOf(file).equals(Names.CATALOG)) {
                    for (Listing entry : Listing.of(namespaceKey, file, HolderProbe.INSTANCE)) {
                        survey.names.add(new NameRow(entry.catalog(), entry.name(), entry.handle()));
                    }
                }
            } catch (MemportException e) {
                survey.unreadable.add(String.valueOf(e.getMessage()));
            }
        }
        return survey;
    }

    /** Returns who holds the memory that a handle names. */
    public static List<HolderRow> holdersOf(Handle handle) {
        Survey survey = new Survey();
        survey.addLedger(Names.keyOf(handle.namespace()), ((HandleData) handle).ledgerId());
        String id = regionIdOf(handle);
        return survey.regions.stream()
                .filter(region -> region.id().equals(id))
                .flatMap(region -> region.holders().stream())
                .toList();
    }

    /** Returns the {@link RegionRow#id} of the memory that a handle names, or null if no ledger counts it. */
    public static @Nullable String regionIdOf(Handle handle) {
        HandleData data = (HandleData) handle;
        return data.ledgerId() == 0 ? null : regionId(data.ledgerId(), data.block());
    }

    private static String regionId(long ledgerId, long block) {
        return HexFormat.of().toHexDigits(ledgerId) + "-" + Long.toHexString(block);
    }

    private void addLedger(long namespaceKey, long id) {
        try (Ledger ledger = Ledger.open(namespaceKey, id, HolderProbe.INSTANCE)) {
            if (ledger != null) {
                add(ledger);
            }
        }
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
                                regionId(ledger.id, block),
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
