package dev.memport.ascend;

import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import java.util.List;

/** The provider of the devices {@code ascend:N}. It is public only for {@link java.util.ServiceLoader}. */
public final class AscendProvider implements Provider {
    /** Creates the provider, and loads nothing. */
    public AscendProvider() {}

    @Override
    public String name() {
        return "ascend";
    }

    @Override
    public int priority() {
        return 100;
    }

    @Override
    public List<? extends Driver> probe() {
        // The search comes first, so that a machine without CANN never pays for loading JNA.
        String library = Installation.find();
        return Cann.drivers(library);
    }
}
