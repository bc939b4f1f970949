package dev.memport.triton.client;

import dev.memport.Region;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** The references that keep one inference's memory from reuse, until the caller and the server are both done. */
final class Hold {
    private final List<Region> regions = new ArrayList<>();
    private final AtomicInteger holders = new AtomicInteger(1);

    /** Takes over a reference. Only the first holder calls it, and before it shares. */
    Region add(Region reference) {
        regions.add(reference);
        return reference;
    }

    /** Counts one more holder, who must call {@link #release}. */
    Hold share() {
        holders.incrementAndGet();
        return this;
    }

    void release() {
        if (holders.decrementAndGet() == 0) {
            regions.forEach(Region::close);
        }
    }
}
