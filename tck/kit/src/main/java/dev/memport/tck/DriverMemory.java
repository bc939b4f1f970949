package dev.memport.tck;

import dev.memport.Access;
import dev.memport.Device;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.Provider;
import java.util.ServiceLoader;
import java.util.UUID;

/** Memory taken from a provider's driver behind memport's back. */
record DriverMemory(Memory memory) implements ForeignMemory {
    static DriverMemory allocate(Device device, long size) {
        Driver driver = ServiceLoader.load(Provider.class).stream()
                .map(ServiceLoader.Provider::get)
                .filter(provider -> provider.name().equals(device.provider()))
                .findFirst()
                .orElseThrow()
                .probe()
                .get(device.ordinal());
        long rounded = Math.ceilDiv(size, driver.granularity()) * driver.granularity();
        return new DriverMemory(
                driver.allocate(new Request(rounded, Access.sameUser(), false, "/foreign-" + UUID.randomUUID())));
    }

    @Override
    public long address() {
        return memory.address();
    }

    @Override
    public void close() {
        memory.close();
    }

    private record Request(long size, Access access, boolean isPooled, String segmentName)
            implements AllocationRequest {}
}
