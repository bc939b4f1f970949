package dev.memport.numba;

/** A user's manager, written with the public API alone. Its pointers share allocations, and none is at a base. */
public final class ArenaPlugin implements MemoryManagerPlugin {
    static final long LEAD = 768;

    private static final long ARENA_BYTES = 8L << 20;

    @Override
    public String name() {
        return "arena";
    }

    @Override
    public int interfaceVersion() {
        return 1;
    }

    @Override
    public MemoryManager create(NumbaContext context) {
        return new Manager(context);
    }

    static class Manager extends HostOnlyMemoryManager implements IpcHandleMixin {
        private final MemoryManager upstream;
        private MemoryPointer arena;
        private long used;
        private int out;

        Manager(NumbaContext context) {
            super(context);
            upstream = new DefaultMemoryManager(context);
        }

        @Override
        public MemoryPointer memAlloc(long size) {
            if (arena == null || size > arena.size() - used) {
                MemoryPointer next = upstream.memAlloc(Math.max(ARENA_BYTES, LEAD + size));
                if (arena != null) {
                    arena.close();
                }
                arena = next;
                used = LEAD;
            }
            MemoryPointer part = arena.view(used, used + size);
            used += Math.ceilDiv(size, 256) * 256;
            out++;
            return new MemoryPointer(context(), part.address(), size, part, () -> giveBack(part));
        }

        private void giveBack(MemoryPointer part) {
            part.close();
            if (--out == 0) {
                arena = null;
                upstream.reset();
            }
        }
    }
}
