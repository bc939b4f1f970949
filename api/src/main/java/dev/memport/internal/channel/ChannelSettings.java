package dev.memport.internal.channel;

import dev.memport.internal.os.Names;
import dev.memport.internal.region.DriverDevice;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** What one end of a channel was opened with. */
record ChannelSettings(
        long namespaceKey,
        String name,
        int capacity,
        long group,
        long graceMillis,
        long spinNanos,
        boolean failWhenPeersGone,
        @Nullable DriverDevice receiveOn) {
    byte[] nameBytes() {
        return Names.encode(name, "channel");
    }

    UUID digest() {
        return Names.digestOf(nameBytes());
    }

    String fileName() {
        return Names.named(namespaceKey, Names.CHANNEL, digest());
    }

    @Override
    public String toString() {
        return "channel '" + name + "'";
    }
}
