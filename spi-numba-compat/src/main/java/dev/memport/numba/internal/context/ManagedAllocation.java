package dev.memport.numba.internal.context;

import dev.memport.cuda.internal.binding.DriverDecorator;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.spi.Driver;

/**
 * Puts a chosen manager under the CUDA provider. A provider of its own would put its name in every handle, and only
 * importers with this module could open them.
 */
public final class ManagedAllocation implements DriverDecorator {
    /** For {@link java.util.ServiceLoader}. */
    public ManagedAllocation() {}

    @Override
    public Driver decorate(Gpu gpu, Driver driver) {
        return Choice.chosen().isPresent() ? new ManagedDriver(gpu, driver) : driver;
    }
}
