package dev.memport.bench.worker;

import dev.memport.Device;
import dev.memport.Region;
import java.util.List;
import java.util.stream.Stream;

/** Allocations that the other process has never seen. */
public final class FreshRegions {
    private FreshRegions() {}

    /** Posts the handles of new regions, and holds them until the other process answers. */
    public static void lend(Device device, long bytes, int count, HandleMail mail) throws InterruptedException {
        List<Region> regions =
                Stream.generate(() -> device.allocate(bytes)).limit(count).toList();
        regions.forEach(region -> region.copyFrom(new long[] {Payloads.word(1)}));
        mail.post(regions);
        mail.link().awaitTag();
        regions.forEach(Region::close);
    }
}
