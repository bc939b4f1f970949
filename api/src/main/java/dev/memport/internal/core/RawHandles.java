package dev.memport.internal.core;

import dev.memport.Device;
import dev.memport.InvalidHandleException;
import dev.memport.TensorType;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.handle.Types;
import dev.memport.internal.ledger.SlabInfo;
import dev.memport.internal.os.Machine;

/** Wraps a foreign peer's handle. */
public final class RawHandles {
    private RawHandles() {}

    public static HandleData wrap(Device device, byte[] raw, long offset, TensorType type) {
        if (raw.length == 0 || raw.length > SlabInfo.MAX_RAW_BYTES) {
            throw new InvalidHandleException("A raw handle for " + device + " cannot have " + raw.length
                    + " bytes. Give the vendor's own bytes, at most " + SlabInfo.MAX_RAW_BYTES + ".");
        }
        if (offset < 0 || offset + Types.sizeOf(type) < 0) {
            throw new IllegalArgumentException(type + " cannot lie at offset " + offset + "; correct the offset");
        }
        return HandleData.uncounted(
                HandleData.Kind.RAW,
                false,
                Machine.bootId(),
                device.provider(),
                device.id(),
                raw.clone(),
                offset,
                type);
    }
}
