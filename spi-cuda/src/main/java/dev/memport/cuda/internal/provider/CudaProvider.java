package dev.memport.cuda.internal.provider;

import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import java.util.List;

/** NVIDIA GPUs, through the driver's {@code cuIpc} calls. */
public final class CudaProvider implements Provider {
    private static final int PRIORITY = 100;

    /** For {@link java.util.ServiceLoader}. */
    public CudaProvider() {}

    @Override
    public String name() {
        return Gpu.PROVIDER;
    }

    @Override
    public int priority() {
        return PRIORITY;
    }

    @Override
    public List<? extends Driver> probe() {
        // A device with no IPC keeps its place, so that cuda:N is always the driver's ordinal N.
        List<CudaDriver> drivers = Gpu.all().stream().map(CudaDriver::new).toList();
        if (drivers.stream().noneMatch(CudaDriver::hasIpc)) {
            throw new UnavailableException("None of the " + drivers.size()
                    + " visible CUDA devices has unified addressing and IPC for memory, which most Jetson boards lack;"
                    + " check CUDA_VISIBLE_DEVICES, or use host");
        }
        return drivers;
    }
}
