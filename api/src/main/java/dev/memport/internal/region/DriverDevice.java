package dev.memport.internal.region;

import dev.memport.Capability;
import dev.memport.Device;
import dev.memport.spi.Driver;
import java.util.Collections;
import java.util.EnumSet;
import java.util.Set;
import java.util.UUID;

/** The half of a device that only describes its driver, and that regions need. */
public abstract non-sealed class DriverDevice implements Device {
    public static final String HOST = "host";

    public final Driver driver;
    public final OpenRegions regions;
    public final boolean isHost;
    public final boolean hostReadable;
    public final boolean outlivesExporter;
    public final long granularity;

    private final String name;
    private final String provider;
    private final int ordinal;
    private final UUID id;
    private final Set<Capability> capabilities;

    protected DriverDevice(String provider, int ordinal, Driver driver, OpenRegions regions) {
        this.provider = provider;
        this.ordinal = ordinal;
        this.driver = driver;
        this.regions = regions;
        isHost = provider.equals(HOST);
        name = isHost ? HOST : provider + ":" + ordinal;
        id = driver.id();
        Set<Capability> declared = EnumSet.noneOf(Capability.class);
        declared.addAll(driver.capabilities());
        capabilities = Collections.unmodifiableSet(declared);
        hostReadable = declared.contains(Capability.HOST_READABLE);
        outlivesExporter = declared.contains(Capability.OUTLIVES_EXPORTER);
        granularity = driver.granularity();
    }

    @Override
    public final String name() {
        return name;
    }

    @Override
    public final String provider() {
        return provider;
    }

    @Override
    public final int ordinal() {
        return ordinal;
    }

    @Override
    public final UUID id() {
        return id;
    }

    @Override
    public final String description() {
        return driver.description();
    }

    @Override
    public final Set<Capability> capabilities() {
        return capabilities;
    }

    @Override
    public final long totalBytes() {
        return driver.totalBytes();
    }

    @Override
    public final long freeBytes() {
        return driver.freeBytes();
    }

    @Override
    public final long peerId() {
        return driver.peerId();
    }

    @Override
    public final String toString() {
        return name();
    }
}
