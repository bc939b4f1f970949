package dev.memport.numba.internal.context;

import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_PCI_BUS_ID;
import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_PCI_DEVICE_ID;
import static dev.memport.cuda.internal.binding.Constants.CU_DEVICE_ATTRIBUTE_PCI_DOMAIN_ID;

import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.DeviceIdentity;
import dev.memport.numba.HostPointer;
import dev.memport.numba.IpcHandle;
import dev.memport.numba.MemoryManager;
import dev.memport.numba.MemoryManagerPlugin;
import dev.memport.numba.MemoryPointer;
import dev.memport.numba.NumbaContext;
import java.lang.foreign.MemorySegment;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A GPU's manager and the pointers that are out. Its monitor does for managers what Python's lock does for Numba's. It is
 * taken before the CUDA context is pushed, because a virtual thread cannot leave its carrier after that.
 */
public final class Context implements NumbaContext {
    private static final Map<Gpu, Context> BY_GPU = new ConcurrentHashMap<>();

    public final Gpu gpu;

    private final MemoryManagerPlugin plugin;
    private final SequencedSet<Lifetime> lifetimes = new LinkedHashSet<>();
    private final Set<Loan> loans = new HashSet<>();
    private final Set<MemoryManager.Deferral> deferrals = new HashSet<>();
    private @Nullable MemoryManager manager;
    private boolean initialized;
    private boolean destroyed;

    /** A pointer that memport holds. Other processes may have its memory open, so it forbids a reset. */
    public final class Loan {
        private final MemoryPointer pointer;

        private Loan(MemoryPointer pointer) {
            this.pointer = pointer;
        }

        public MemoryPointer pointer() {
            return pointer;
        }

        public void close() {
            synchronized (Context.this) {
                loans.remove(this);
                pointer.close();
            }
        }
    }

    private Context(Gpu gpu, MemoryManagerPlugin plugin) {
        this.gpu = gpu;
        this.plugin = plugin;
    }

    public static Context of(Gpu gpu) {
        return BY_GPU.computeIfAbsent(gpu, _ -> new Context(gpu, Choice.orDefault()));
    }

    /** Names the manager that a GPU has or would get, and makes no context. */
    static String managerName(Gpu gpu) {
        Context existing = BY_GPU.get(gpu);
        return (existing != null ? existing.plugin : Choice.orDefault()).name();
    }

    public static DeviceIdentity identityOf(Gpu gpu) {
        return new DeviceIdentity(
                gpu.attribute(CU_DEVICE_ATTRIBUTE_PCI_DOMAIN_ID),
                gpu.attribute(CU_DEVICE_ATTRIBUTE_PCI_BUS_ID),
                gpu.attribute(CU_DEVICE_ATTRIBUTE_PCI_DEVICE_ID));
    }

    public static long requirePositive(long size) {
        if (size <= 0) {
            throw new IllegalArgumentException("CUDA cannot allocate or pin " + size + " bytes; give at least one");
        }
        return size;
    }

    public static MemorySegment requireNative(MemorySegment memory) {
        if (!memory.isNative()) {
            throw new IllegalArgumentException("The heap cannot be pinned; allocate the segment in an Arena");
        }
        return memory;
    }

    @Override
    public int ordinal() {
        return gpu.ordinal();
    }

    @Override
    public long cuContext() {
        return gpu.context();
    }

    @Override
    public DeviceIdentity identity() {
        return identityOf(gpu);
    }

    @Override
    public MemoryPointer memAlloc(long size) {
        requirePositive(size);
        MemoryPointer pointer = ask("allocate " + size + " bytes", manager -> manager.memAlloc(size));
        if (pointer.size() < size || !equals(pointer.context())) {
            pointer.close();
            throw broken("gave " + pointer + " for " + size + " bytes on " + this + "; fix its memAlloc");
        }
        return pointer;
    }

    @Override
    public HostPointer memHostAlloc(long size, MemoryManager.HostFlag... flags) {
        requirePositive(size);
        return ask("allocate host memory", manager -> manager.memHostAlloc(size, Set.copyOf(List.of(flags))));
    }

    @Override
    public HostPointer memPin(@Nullable Object owner, MemorySegment memory, boolean mapped) {
        requirePositive(requireNative(memory).byteSize());
        return ask("pin host memory", manager -> manager.memPin(owner, memory, mapped));
    }

    @Override
    public IpcHandle ipcHandle(MemoryPointer memory) {
        if (!memory.isOpen()) {
            throw Lifetime.ended(memory);
        }
        if (!equals(memory.context())) {
            throw new IllegalArgumentException(this + " cannot export " + memory + "; ask the pointer's own context");
        }
        gpu.synchronize();
        return ask("export memory", manager -> manager.ipcHandle(memory));
    }

    @Override
    public Optional<MemoryManager.MemoryInfo> memoryInfo() {
        return ask("read the free memory", MemoryManager::memoryInfo);
    }

    @Override
    public synchronized MemoryManager.Deferral deferCleanup() {
        MemoryManager.Deferral managers = ask("defer cleanup", MemoryManager::deferCleanup);
        var deferral = new MemoryManager.Deferral() {
            @Override
            public void close() {
                synchronized (Context.this) {
                    if (deferrals.remove(this)) {
                        gpu.release("end deferred cleanup", managers::close);
                    }
                }
            }
        };
        deferrals.add(deferral);
        return deferral;
    }

    @Override
    public synchronized void reset() {
        requireAlive();
        if (!loans.isEmpty()) {
            throw new IllegalStateException("Cannot reset " + this + ": " + loans.size() + " of its allocations back"
                    + " regions or pools. Close those in every process, then call Memport.collect().");
        }
        endPointers(_ -> true);
        initialized = false;
        gpu.run("reset the memory manager", () -> manager().reset());
    }

    @Override
    public synchronized void destroy() {
        if (destroyed) {
            return;
        }
        if (!deferrals.isEmpty()) {
            throw new IllegalStateException("Cannot destroy " + this + " while cleanup is deferred; end that first");
        }
        // A manager that could not be made must not bind the device for good.
        if (manager != null || !lifetimes.isEmpty()) {
            reset();
        }
        destroyed = true;
        BY_GPU.remove(gpu, this);
    }

    /** Runs driver calls in this context, as the only thread that uses the manager. */
    public synchronized <T> T call(String action, Supplier<T> calls) {
        requireAlive();
        return gpu.call(action, calls);
    }

    /** Takes a pointer for memport, with no reset in between. */
    public synchronized Loan lend(Supplier<MemoryPointer> source) {
        Loan loan = new Loan(source.get());
        loans.add(loan);
        return loan;
    }

    public synchronized void endPointersOf(Object maker) {
        endPointers(lifetime -> maker.equals(lifetime.maker));
    }

    @Override
    public String toString() {
        return gpu.toString();
    }

    UnavailableException broken(String fault) {
        return new UnavailableException("The memory manager '" + plugin.name() + "' " + fault);
    }

    synchronized void remember(Lifetime lifetime) {
        requireAlive();
        lifetimes.add(lifetime);
    }

    synchronized void forget(Lifetime lifetime) {
        lifetimes.remove(lifetime);
    }

    /** Newest first, since a manager may have carved its pointers out of older ones. */
    private void endPointers(Predicate<Lifetime> which) {
        lifetimes.reversed().stream().filter(which).toList().forEach(Lifetime::end);
    }

    private <T> T ask(String action, Function<MemoryManager, T> question) {
        return call(action, () -> {
            if (!initialized) {
                manager().initialize();
                initialized = true;
            }
            return given(question.apply(manager()), action);
        });
    }

    private MemoryManager manager() {
        if (manager == null) {
            manager = given(plugin.create(this), "create a manager");
        }
        return manager;
    }

    private <T> T given(@Nullable T answer, String action) {
        if (answer == null) {
            throw broken("gave null when asked to " + action + "; make it return a value or throw");
        }
        return answer;
    }

    private void requireAlive() {
        if (destroyed) {
            throw new IllegalStateException("This context of " + this + " was destroyed; call NumbaContext.of again");
        }
    }
}
