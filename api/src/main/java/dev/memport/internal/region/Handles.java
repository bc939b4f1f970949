package dev.memport.internal.region;

import dev.memport.internal.handle.HandleData;
import dev.memport.internal.handle.HandleData.Kind;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Clock;
import dev.memport.internal.os.Machine;
import java.util.UUID;

/** Makes the handles of a region. */
public final class Handles {
    private static final long NO_TICKET = -1;

    private Handles() {}

    public static HandleData export(RegionImpl region) {
        return transfer(region, NO_TICKET);
    }

    static HandleData transfer(RegionImpl region, long ticketMillis) {
        // First, since reading it can fail, and a ticket made before would stay.
        UUID machine = Machine.bootId();
        Hold hold = region.pin();
        if (hold == null) {
            return HandleData.uncounted(
                    Kind.EMPTY,
                    region.isReadOnly(),
                    machine,
                    region.device.provider(),
                    region.device.id(),
                    HandleData.NO_BYTES,
                    0,
                    region.type());
        }
        try {
            byte[] token = hold.prepareForPeer();
            Ledger ledger = hold.mapping.ledger;
            SlabInfo slab = hold.mapping.info;
            long ticket = 0;
            long cell = 0;
            if (ticketMillis != NO_TICKET) {
                ticket = Cell.ticket(Clock.deadlineIn(ticketMillis), ledger.holders.nonce());
                cell = hold.share(ticket);
            }
            return new HandleData(
                    ticket == 0 ? Kind.EXPORT : Kind.TRANSFER,
                    region.isReadOnly() || slab.has(SlabInfo.READ_ONLY),
                    machine,
                    slab.provider(),
                    slab.device(),
                    ledger.namespace,
                    ledger.id,
                    hold.mapping.slab,
                    hold.block,
                    cell,
                    ticket,
                    region.offset,
                    region.size(),
                    region.declaredType,
                    slab.raw(),
                    token);
        } finally {
            hold.unpin();
        }
    }
}
