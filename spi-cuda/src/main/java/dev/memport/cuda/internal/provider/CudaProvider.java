package dev.memport.cuda.internal.provider;

import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.DriverDecorator;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import java.util.ArrayList;
import java.util.List;
import java.util.ServiceLoader;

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
        List<Driver> decorated = new ArrayList<>(drivers);
        // Any thread may be the first to use CUDA, and its context loader may have another copy of memport, or none.
        for (DriverDecorator decorator : ServiceLoader.load(DriverDecorator.class, Gpu.class.getClassLoader())) {
            for (Gpu gpu : Gpu.all()) {
                decorated.set(gpu.ordinal(), decorator.decorate(gpu, decorated.get(gpu.ordinal())));
            }
        }
        return decorated;
    }
}
