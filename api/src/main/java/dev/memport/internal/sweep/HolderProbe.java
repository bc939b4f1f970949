package dev.memport.internal.sweep;

import dev.memport.MemportException;
import dev.memport.internal.catalog.CatalogLife;
import dev.memport.internal.channel.ChannelLife;
import dev.memport.internal.ledger.NamedHolder;

/** Asks the file that a ledger's named holder stands for. */
public final class HolderProbe implements NamedHolder.Probe {
    public static final HolderProbe INSTANCE = new HolderProbe();

    private HolderProbe() {}

    @Override
    public boolean stillHolds(NamedHolder named, long ledgerId, long holder) {
        try {
            return named.kind() == NamedHolder.Kind.CHANNEL
                    ? ChannelLife.stillHolds(named, ledgerId, holder)
                    : CatalogLife.stillHolds(named);
        } catch (MemportException cannotTell) {
            // Out of descriptors, say, or a newer format. Freeing late is safe, and freeing early is not.
            return true;
        }
    }
}
