package dev.memport.internal.imports;

import dev.memport.internal.region.DriverDevice;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Names a cached mapping. Its methods are written out because generated ones take a new JVM 20 ms to link.
 *
 * @param target null for the device on which the slab lives
 */
record SlabKey(long ledgerId, long slab, @Nullable DriverDevice target) {
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof SlabKey that
                && ledgerId == that.ledgerId
                && slab == that.slab
                && Objects.equals(target, that.target);
    }

    @Override
    public int hashCode() {
        return Long.hashCode((ledgerId + slab + (slab >>> 36)) * 0x9e3779b97f4a7c15L);
    }
}
