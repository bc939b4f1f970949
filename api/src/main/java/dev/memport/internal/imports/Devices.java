package dev.memport.internal.imports;

import dev.memport.internal.region.DriverDevice;
import java.util.UUID;

/** Finds the device that a handle or a ledger names. */
public interface Devices {
    /** Throws {@link dev.memport.UnavailableException} if this process does not have it. */
    DriverDevice find(String provider, UUID id);

    DriverDevice host();
}
