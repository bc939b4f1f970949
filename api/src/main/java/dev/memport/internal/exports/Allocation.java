package dev.memport.internal.exports;

import dev.memport.Access;
import dev.memport.spi.AllocationRequest;

/** The one implementation of {@link AllocationRequest}. */
public record Allocation(long size, Access access, boolean isPooled, String segmentName) implements AllocationRequest {}
