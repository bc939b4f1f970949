package dev.memport.spi;

import java.util.List;

/**
 * One kind of shareable memory, found by {@link java.util.ServiceLoader}. Its constructor must be cheap and load no
 * native code. Whatever a provider throws makes only that provider unavailable.
 */
public interface Provider {
    /** Returns the name in device names and handles: 1 to 32 of {@code a-z}, {@code 0-9} and {@code -}. */
    String name();

    /** Returns the rank for {@code auto}, which takes the highest. The host has 0, and CUDA and Ascend 100. */
    int priority();

    /**
     * Loads the vendor's library and returns a driver for each device, in the order of their ordinals. Each {@link
     * dev.memport.Memport} calls it at most once, when first needed, and never releases a driver.
     *
     * @throws dev.memport.UnavailableException with the reason and the cure, if there is no usable device
     */
    List<? extends Driver> probe();
}
