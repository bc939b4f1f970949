package dev.memport.numba;

/**
 * The PCI address by which Numba names a device to other processes.
 *
 * @param domain {@code pci_domain_id}
 * @param bus {@code pci_bus_id}
 * @param device {@code pci_device_id}
 */
public record DeviceIdentity(int domain, int bus, int device) {
    /** Returns the address as {@code lspci -D} prints it, without the function. */
    @Override
    public String toString() {
        return "%04x:%02x:%02x".formatted(domain, bus, device);
    }
}
