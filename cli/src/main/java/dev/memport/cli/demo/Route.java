package dev.memport.cli.demo;

import dev.memport.ChannelBuilder;
import dev.memport.Memport;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.internal.os.Machine;

/** A channel that only this run of the demo knows. Close it after its ends. */
record Route(Memport memport, String name) implements AutoCloseable {
    Route(Memport memport) {
        this(memport, "demo-" + Long.toHexString(Machine.random()));
    }

    ChannelBuilder end() {
        return memport.channel(name).failWhenPeersGone(true);
    }

    /** Drops what an interrupted demo left queued, which would otherwise wait a minute for a receiver. */
    @Override
    public void close() {
        try (Receiver receiver = memport.receiver(name)) {
            for (Region left = receiver.poll(); left != null; left = receiver.poll()) {
                left.close();
            }
        }
    }
}
