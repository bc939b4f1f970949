package dev.memport.internal.region;

import dev.memport.spi.OpenRequest;
import java.util.UUID;

/** The one implementation of {@link OpenRequest}. */
@SuppressWarnings("ArrayRecordComponent") // Never compared.
public record Opening(byte[] raw, long size, UUID sourceDevice, boolean isReadOnly) implements OpenRequest {
    public Opening {
        raw = raw.clone();
    }
}
