package dev.memport.ascend;

import dev.memport.Capability;
import dev.memport.ascend.Keys.Mapping;
import dev.memport.ascend.Npu.Range;
import dev.memport.spi.AllocationRequest;
import dev.memport.spi.Driver;
import dev.memport.spi.Memory;
import dev.memport.spi.OpenRequest;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentSkipListMap;

/** Allocates, imports and adopts memory on one device. */
final class AscendDriver implements Driver {
    private static final Set<Capability> CAPABILITIES = Set.of(Capability.ENFORCES_TRUSTLIST, Capability.ADOPTS_MEMORY);

    /** The device's pages, which are not the host's. The runtime takes huge ones above 1 MiB. */
    private static final long PAGE = 4 << 10;

    private static final long HUGE_PAGE = 2 << 20;
    private static final long LARGEST_IN_NORMAL_PAGES = 1 << 20;

    private final Npu npu;
    private final Keys keys;

    /** By address. Before CANN 9.0 nothing else can tell where an allocation starts. */
    private final NavigableMap<Long, Range> allocations = new ConcurrentSkipListMap<>();

    AscendDriver(Npu npu, Keys keys) {
        this.npu = npu;
        this.keys = keys;
    }

    @Override
    public UUID id() {
        return npu.id;
    }

    @Override
    public String description() {
        return npu.product.chip();
    }

    @Override
    public Set<Capability> capabilities() {
        return CAPABILITIES;
    }

    @Override
    public long totalBytes() {
        return npu.usage().total();
    }

    @Override
    public long freeBytes() {
        return npu.usage().free();
    }

    @Override
    public long granularity() {
        return PAGE;
    }

    @Override
    public long peerId() {
        return npu.bareTgid();
    }

    @Override
    public void synchronize() {
        npu.context.synchronize();
    }

    @Override
    public Memory allocate(AllocationRequest request) {
        request.access().peers().forEach(Export::tgidOf);
        long size = inWholePages(request.size());
        long address = npu.malloc(size);
        try {
            npu.context.call("aclrtMemset", () -> Acl.aclrtMemset(address, size, 0, size));
        } catch (RuntimeException e) {
            throw Undo.after(e, () -> npu.free(address));
        }
        Range range = new Range(address, size);
        allocations.put(address, range);
        return new AscendMemory(keys, new Mapping(npu, range, false), request.size(), afterQueuedWork(() -> {
            allocations.remove(address);
            npu.free(address);
        }));
    }

    @Override
    public Memory open(OpenRequest request) {
        IpcKey key = new IpcKey(request.raw());
        Optional<Mapping> own = keys.findExport(npu, key);
        if (own.isPresent()) {
            return borrowed(own.get());
        }
        Mapping imported = keys.openImport(npu, key, request.sourceDevice(), request.size());
        try {
            return new AscendMemory(keys, withRealSize(imported), afterQueuedWork(() -> keys.closeImport(key)));
        } catch (RuntimeException e) {
            throw Undo.after(e, () -> keys.closeImport(key));
        }
    }

    @Override
    public Memory adopt(long address, long size) {
        Map.Entry<Long, Range> below = allocations.floorEntry(address);
        Range whole = below != null && below.getValue().holds(address, 1)
                ? below.getValue()
                : foreignAllocation(address, size);
        if (!whole.holds(address, size)) {
            throw notAdoptable(address, size, "they run past the end of an allocation of " + whole.size() + " bytes");
        }
        return borrowed(new Mapping(npu, whole, false));
    }

    private Range foreignAllocation(long address, long size) {
        if (!npu.owns(address)) {
            throw notAdoptable(address, size, "they are not this device's memory; adopt them on the one that has them");
        }
        Optional<Range> known = npu.allocationAround(address);
        Range whole = known.orElse(new Range(address, size));
        if (whole.address() % PAGE != 0) {
            throw notAdoptable(
                    address,
                    size,
                    known.isPresent()
                            ? "their allocation does not start a page, as an export must; allocate at least 4096 bytes"
                            : "they do not start a page, and only CANN 9.0 and later can find their allocation;"
                                    + " adopt all of it and take a slice");
        }
        return whole;
    }

    private Mapping withRealSize(Mapping imported) {
        long address = imported.range().address();
        return npu.allocationAround(address)
                .map(whole -> new Range(address, whole.address() + whole.size() - address))
                .map(range -> new Mapping(npu, range, imported.isRemote()))
                .orElse(imported);
    }

    /** Its owner may free borrowed memory as soon as it is closed. */
    private Memory borrowed(Mapping mapping) {
        return new AscendMemory(keys, mapping, npu.context::finishWork);
    }

    /** Neither a free nor a close waits for streams, so memory stays as it is if the wait keeps failing. */
    private Runnable afterQueuedWork(Runnable step) {
        return () -> {
            npu.context.finishWork();
            step.run();
        };
    }

    /** An importer maps whole pages, so they must hold nothing else. Its kernels need the slack too. */
    private long inWholePages(long size) {
        long needed = size + npu.product.slackBytes();
        long page = needed <= LARGEST_IN_NORMAL_PAGES ? PAGE : HUGE_PAGE;
        return Math.max(size, (needed + page - 1) & -page);
    }

    private IllegalArgumentException notAdoptable(long address, long size, String why) {
        return new IllegalArgumentException(
                npu + " cannot adopt the " + size + " bytes at 0x" + Long.toHexString(address) + ": " + why);
    }
}
