package dev.memport.cuda.internal.binding;

import dev.memport.spi.Driver;

/** A service by which the Numba module changes where the provider's memory comes from. */
public interface DriverDecorator {
    /** Returns what memport should use in place of a GPU's driver, which may be that driver. */
    Driver decorate(Gpu gpu, Driver driver);
}
