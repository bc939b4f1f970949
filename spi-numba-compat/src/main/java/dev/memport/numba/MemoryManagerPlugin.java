package dev.memport.numba;

/**
 * Makes a {@link MemoryManager} for each context. Pass it to {@link NumbaContext#setMemoryManager(MemoryManagerPlugin)},
 * or declare it for {@link java.util.ServiceLoader} and choose it by name. Its constructor must be cheap.
 */
public interface MemoryManagerPlugin {
    /** Returns the name that chooses it. {@code default} and {@code pooled} are taken. */
    String name();

    /** Returns the version of the contract that its managers follow. Any but 1 is refused when it is chosen. */
    int interfaceVersion();

    /** Returns a new manager, which serves {@code context} for life. That CUDA context is current. */
    MemoryManager create(NumbaContext context);
}
