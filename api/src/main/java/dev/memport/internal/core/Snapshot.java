package dev.memport.internal.core;

import dev.memport.Stats;

/** The one implementation of {@link Stats}. */
public record Snapshot(
        long openRegions,
        long allocatedBytes,
        long limboRegions,
        long limboBytes,
        long importedSlabs,
        long importedBytes)
        implements Stats {}
