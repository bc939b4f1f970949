package dev.memport.ascend;

import dev.memport.Access;
import dev.memport.ascend.Keys.Mapping;
import dev.memport.spi.Memory;
import java.lang.foreign.MemorySegment;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Device memory that was allocated, imported or adopted. The three differ only in how they are given back. */
final class AscendMemory implements Memory {
    private final Keys keys;
    private final Mapping mapping;
    private final long size;
    private final Copier copier;
    private final Runnable giveBack;
    private volatile @Nullable Export export;

    AscendMemory(Keys keys, Mapping mapping, Runnable giveBack) {
        this(keys, mapping, mapping.range().size(), giveBack);
    }

    /** What lies past {@code size} is padding, which only the export covers. */
    AscendMemory(Keys keys, Mapping mapping, long size, Runnable giveBack) {
        this.size = size;
        this.keys = keys;
        this.mapping = mapping;
        this.giveBack = giveBack;
        copier = mapping.npu().copier;
        copier.retain();
    }

    @Override
    public long address() {
        return mapping.range().address();
    }

    @Override
    public long size() {
        return size;
    }

    @Override
    public byte[] export(Access access) {
        Export opened = Export.open(keys, mapping, access);
        export = opened;
        return opened.raw();
    }

    @Override
    public void trust(long peerId) {
        Export opened = export;
        if (opened == null) {
            throw new IllegalStateException("This memory on " + mapping.npu() + " has no trustlist; export it first");
        }
        opened.trust(List.of(peerId));
    }

    @Override
    public void read(long offset, MemorySegment destination) {
        copier.read(address() + offset, mapping.isRemote(), destination);
    }

    @Override
    public void write(long offset, MemorySegment source) {
        copier.write(address() + offset, mapping.isRemote(), source);
    }

    @Override
    public void copy(long offset, Memory source, long sourceOffset, long size) {
        boolean isRemote = mapping.isRemote() || ((AscendMemory) source).mapping.isRemote();
        copier.copy(address() + offset, source.address() + sourceOffset, size, isRemote);
    }

    @Override
    public void close() {
        Undo.all(List.of(this::closeKeyThenGiveBack, copier::release));
    }

    /** Memory whose key will not close stays allocated: freeing it first is undefined. */
    private void closeKeyThenGiveBack() {
        Export opened = export;
        if (opened != null) {
            opened.close();
        }
        giveBack.run();
    }
}
