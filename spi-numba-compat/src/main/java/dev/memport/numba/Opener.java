package dev.memport.numba;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Context;
import java.util.List;

/** Numba's ways to open a handle, for a tensor whose lowest byte lies {@code start} bytes into the allocation. */
record Opener(IpcHandle handle, long start, TensorType type) {
    Region onSource(Memport memport) {
        return direct(handle.source().isEmpty() ? memport.device(Gpu.PROVIDER) : source(memport));
    }

    Region directOrStaged(Memport memport, Device device) {
        Gpu gpu = Gpu.of(device);
        boolean reachable = handle.source().isEmpty() || isSource(gpu) || gpu.canReach(Gpu.of(source(memport)));
        return reachable ? direct(device) : staged(memport, device);
    }

    Region direct(Device device) {
        Gpu.requireCuda(device.provider(), "The device");
        return device.importRegion(Handle.ofRaw(device, handle.raw(), start, type));
    }

    Region staged(Memport memport, Device device) {
        try (Region mapped = direct(source(memport))) {
            return device.copyOf(mapped);
        }
    }

    private Device source(Memport memport) {
        DeviceIdentity identity = handle.source()
                .orElseThrow(() -> new UnavailableException(
                        "The handle of " + handle + " names no device, so it cannot be staged; use openDirect"));
        List<Gpu> visible = Gpu.all();
        for (Gpu gpu : visible) {
            if (isSource(gpu)) {
                return memport.device(gpu.toString());
            }
        }
        throw new UnavailableException("The memory is on the GPU at " + identity + ", which is not among "
                + visible.stream().map(Context::identityOf).toList()
                + "; add it to CUDA_VISIBLE_DEVICES, or use openDirect on a device with peer access");
    }

    private boolean isSource(Gpu gpu) {
        return handle.source().filter(Context.identityOf(gpu)::equals).isPresent();
    }
}
