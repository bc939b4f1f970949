package dev.memport.spi;

import java.util.UUID;

/** What {@link Driver#open} is asked for. Only memport implements it; later releases may add methods. */
public interface OpenRequest {
    /** Returns what {@link Memory#export} gave, or a foreign peer's raw handle, which the driver must validate. */
    byte[] raw();

    /**
     * Returns the bytes that the caller will use from the start of the allocation. A driver that can learn the real size
     * reports that in {@link Memory#size()}, and otherwise this.
     */
    long size();

    /** Returns the device on which the memory lives. If it is not the driver's own, use peer access or throw. */
    UUID sourceDevice();

    /** Tells whether the caller will only read. */
    boolean isReadOnly();
}
