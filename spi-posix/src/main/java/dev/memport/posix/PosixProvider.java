package dev.memport.posix;

import dev.memport.internal.os.ShmFile;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import java.util.List;

/** Public only for {@link java.util.ServiceLoader}. */
public final class PosixProvider implements Provider {
    /** Called by {@link java.util.ServiceLoader}. */
    public PosixProvider() {}

    @Override
    public String name() {
        return "host";
    }

    @Override
    public int priority() {
        return 0;
    }

    @Override
    public List<Driver> probe() {
        // Throws, with the cure, if there is no /dev/shm.
        ShmFile.totalBytes();
        return List.of(new PosixDriver());
    }
}
