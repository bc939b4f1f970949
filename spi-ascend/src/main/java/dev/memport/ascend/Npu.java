package dev.memport.ascend;

import dev.memport.OutOfSharedMemoryException;
import dev.memport.UnavailableException;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;

/** One device, and the runtime's plain operations on it. */
final class Npu {
    /** Addresses on a device. */
    record Range(long address, long size) {
        boolean holds(long start, long length) {
            return start >= address && length <= size - (start - address);
        }
    }

    /** A device's memory in bytes. */
    record Usage(long free, long total) {}

    final UUID id;
    final Product product;
    final Context context;
    final Copier copier;

    private final int ordinal;
    private final boolean knowsRanges;
    private final Set<Npu> enabledPeers = new HashSet<>();

    Npu(int ordinal, UUID id, Product product, boolean knowsRanges) {
        this.ordinal = ordinal;
        this.id = id;
        this.product = product;
        this.knowsRanges = knowsRanges;
        context = new Context(ordinal, "ascend:" + ordinal);
        copier = new Copier(this);
    }

    Usage usage() {
        long[] free = {0};
        long[] total = {0};
        context.call("aclrtGetMemInfo", () -> Acl.aclrtGetMemInfo(product.memoryKind(), free, total));
        return new Usage(free[0], total[0]);
    }

    int bareTgid() {
        int[] tgid = {0};
        context.call("aclrtDeviceGetBareTgid", () -> Acl.aclrtDeviceGetBareTgid(tgid));
        return tgid[0];
    }

    /** Plain {@code aclrtMalloc} would add 32 bytes, and so take one more page for a size in whole pages. */
    long malloc(long size) {
        long[] address = {0};
        Outcome outcome = context.attempt(
                "aclrtMallocAlign32", () -> Acl.aclrtMallocAlign32(address, size, product.allocationPolicy()));
        if (outcome.isOutOfMemory()) {
            throw new OutOfSharedMemoryException(outcome.explain(
                    size + " bytes are needed and " + usage().free() + " are free; close regions or trim pools"));
        }
        outcome.check();
        return address[0];
    }

    void free(long address) {
        context.undo("aclrtFree", () -> Acl.aclrtFree(address));
    }

    boolean owns(long address) {
        int[] attributes = new int[Acl.ATTRIBUTES_INTS];
        Outcome outcome =
                context.attempt("aclrtPointerGetAttributes", () -> Acl.aclrtPointerGetAttributes(address, attributes));
        if (outcome.is(AclError.ACL_ERROR_RT_PARAM_INVALID) || outcome.is(AclError.ACL_ERROR_INVALID_PARAM)) {
            return false;
        }
        outcome.check();
        return attributes[Acl.ATTRIBUTES_LOCATION_TYPE] == Acl.ACL_MEM_LOCATION_TYPE_DEVICE
                && attributes[Acl.ATTRIBUTES_LOCATION_ID] == ordinal;
    }

    /** Returns the allocation around an address, if this release can tell for this memory. */
    Optional<Range> allocationAround(long address) {
        if (!knowsRanges) {
            return Optional.empty();
        }
        long[] base = {0};
        long[] size = {0};
        Outcome outcome = context.attempt(
                "aclrtMemGetAddressRange", () -> Acl.Ranges.aclrtMemGetAddressRange(address, base, size));
        if (outcome.is(AclError.ACL_ERROR_RT_FEATURE_NOT_SUPPORT) || outcome.is(AclError.ACL_ERROR_RT_PARAM_INVALID)) {
            return Optional.empty();
        }
        outcome.check();
        return Optional.of(new Range(base[0], size[0]));
    }

    void requireLinkTo(Npu peer) {
        int[] can = {0};
        context.call("aclrtDeviceCanAccessPeer", () -> Acl.aclrtDeviceCanAccessPeer(can, ordinal, peer.ordinal));
        if (can[0] == 0) {
            throw new UnavailableException(this + " has no peer access to " + peer + ". Import the region on " + peer
                    + ", and copy it with Device.copyOf");
        }
    }

    /** Leaves peer access on for good, since other code in the process may rely on it too. */
    synchronized void enableAccessTo(Npu peer) {
        if (!enabledPeers.contains(peer)) {
            context.call("aclrtDeviceEnablePeerAccess", () -> Acl.aclrtDeviceEnablePeerAccess(peer.ordinal, 0));
            enabledPeers.add(peer);
        }
    }

    @Override
    public String toString() {
        return "ascend:" + ordinal;
    }
}
