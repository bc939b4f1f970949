package dev.memport.triton.registry;

import dev.memport.Region;
import dev.memport.triton.RegionRange;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * A request's hold on a range of a registered region. Any thread may use it.
 *
 * <p>The client still owns the memory. If it truncates its segment, Java code that touches the lost part gets an
 * {@link InternalError}, perhaps a little later, and native code gets SIGBUS. So do the work and then {@link
 * #checkIntact()} inside one {@code try} that catches that error.
 */
public final class Lease implements AutoCloseable {
    private final Mapping mapping;
    private final Region region;
    private final Runnable onClose;
    private final AtomicBoolean open = new AtomicBoolean(true);

    Lease(Mapping mapping, RegionRange range, Runnable onClose) {
        this.mapping = mapping;
        this.region = mapping.region().slice(mapping.status().offset() + range.offset(), range.byteSize());
        this.onClose = onClose;
    }

    /** Returns the range as plain bytes. It and its views end when this lease closes. */
    public Region region() {
        return region;
    }

    /** Throws {@link dev.memport.triton.TritonException} if the client has truncated its segment. */
    public void checkIntact() {
        mapping.checkIntact();
    }

    /** Ends the hold. Idempotent. */
    @Override
    public void close() {
        if (open.getAndSet(false)) {
            region.close();
            onClose.run();
        }
    }
}
