package dev.memport.tck.cuda;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;

/**
 * The stand-in for {@code libcuda.so.1}. The static methods set up other processes; an instance steers the stand-in in
 * this one, from any thread. Calls are named without their version suffix, as in {@code cuMemAlloc}.
 */
public final class CudaStandIn {
    /** Stands for every driver call. */
    public static final String ANY_CALL = "*";

    /** The exit status of a process that leaked or did something undefined. */
    public static final int FAILED_EXIT_STATUS = 70;

    private static final String LIBRARY = "libcuda.so.1";
    private static final FunctionDescriptor COUNTER = FunctionDescriptor.of(JAVA_LONG);

    private final SymbolLookup library = SymbolLookup.libraryLookup(folder().resolve(LIBRARY), Arena.global());

    private CudaStandIn() {}

    /**
     * Returns the folder that holds the library.
     *
     * @throws IllegalStateException if it has not been built
     */
    public static Path folder() {
        try {
            var classes = CudaStandIn.class.getProtectionDomain().getCodeSource();
            Path folder = Path.of(classes.getLocation().toURI()).resolveSibling("lib");
            if (!Files.exists(folder.resolve(LIBRARY))) {
                throw new IllegalStateException(
                        folder + " has no " + LIBRARY + "; build with -am, so that tck/stand-in-cuda is built too");
            }
            return folder;
        } catch (URISyntaxException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Returns the folder that holds NVIDIA's {@code cuda.h}. */
    public static Path headerFolder() {
        return folder().resolveSibling("include");
    }

    /** Returns the variables that make a process load the stand-in. */
    public static Map<String, String> environment() {
        String inherited = System.getenv().getOrDefault("LD_LIBRARY_PATH", "");
        return Map.of("LD_LIBRARY_PATH", folder() + (inherited.isEmpty() ? "" : ":" + inherited));
    }

    /** Returns {@link #environment()} with the exemptions that Numba needs. */
    public static Map<String, String> numbaEnvironment() {
        Map<String, String> variables = new HashMap<>(environment());
        variables.put("CUDA_STAND_IN_NUMBA", "1");
        return Map.copyOf(variables);
    }

    /** Adds {@link #environment()} to a process, and returns it. */
    public static ProcessBuilder on(ProcessBuilder process) {
        process.environment().putAll(environment());
        return process;
    }

    /** Loads the stand-in for good, so that whatever next asks this process for {@code libcuda.so.1} gets it. */
    public static CudaStandIn load() {
        return new CudaStandIn();
    }

    /**
     * Returns how often this process has made a call.
     *
     * @throws IllegalArgumentException if the stand-in has no such call
     */
    public long calls(String call) {
        try (Arena arena = Arena.ofConfined()) {
            long count =
                    (long) invoke("cuStandInCalls", COUNTER.appendArgumentLayouts(ADDRESS), arena.allocateFrom(call));
            requireKnown(count >= 0, call);
            return count;
        }
    }

    /**
     * Lets a call succeed {@code skip} times, then makes it do nothing and return {@code code} {@code times} times. It
     * replaces any earlier fault.
     *
     * @throws IllegalArgumentException if the stand-in has no such call
     */
    public void fail(String call, long skip, long times, int code) {
        try (Arena arena = Arena.ofConfined()) {
            var signature = FunctionDescriptor.of(JAVA_INT, ADDRESS, JAVA_LONG, JAVA_LONG, JAVA_INT);
            requireKnown(
                    (int) invoke("cuStandInFail", signature, arena.allocateFrom(call), skip, times, code) == 0, call);
        }
    }

    /** Cancels the fault, and returns the call that it last hit. */
    public Optional<String> stopFailing() {
        var name = (MemorySegment) invoke("cuStandInFailedCall", FunctionDescriptor.of(ADDRESS));
        fail(ANY_CALL, 0, 0, 0);
        return name.address() == 0
                ? Optional.empty()
                : Optional.of(name.reinterpret(Long.MAX_VALUE).getString(0));
    }

    /** Sets whether this process's two devices can reach each other's memory. */
    public void setPeerAccess(boolean on) {
        invoke("cuStandInSetPeerAccess", FunctionDescriptor.ofVoid(JAVA_INT), on ? 1 : 0);
    }

    /** Returns how many allocations, imports, pinned ranges, events and streams this process has now. */
    public long live() {
        return (long) invoke("cuStandInLive", COUNTER);
    }

    /** Returns how many copies, fills, records and waits are queued and have not run. */
    public long pending() {
        return (long) invoke("cuStandInPending", COUNTER);
    }

    /** Returns how many exports would have exposed a neighbour's bytes, being no multiple of 2 MiB. */
    public long exposingExports() {
        return (long) invoke("cuStandInExposingExports", COUNTER);
    }

    /** Returns how many undefined things this process has done since the last call, and forgives them. */
    public long takeViolations() {
        return (long) invoke("cuStandInTakeViolations", COUNTER);
    }

    private static void requireKnown(boolean known, String call) {
        if (!known) {
            throw new IllegalArgumentException("The stand-in has no call " + call + "; leave out any _v2");
        }
    }

    private Object invoke(String name, FunctionDescriptor signature, Object... arguments) {
        try {
            return Linker.nativeLinker()
                    .downcallHandle(library.findOrThrow(name), signature)
                    .invokeWithArguments(arguments);
        } catch (Throwable e) {
            throw new IllegalStateException("Could not call " + name, e);
        }
    }
}
