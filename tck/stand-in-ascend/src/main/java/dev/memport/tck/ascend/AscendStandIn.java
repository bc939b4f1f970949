package dev.memport.tck.ascend;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.tck.support.Needs;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Where the stand-in is, and its controls in this process, which must have it on its {@code LD_LIBRARY_PATH}. */
public final class AscendStandIn {
    private static final Map<String, MethodHandle> CONTROLS = new ConcurrentHashMap<>();

    private AscendStandIn() {}

    /** Returns the folder to put on {@code LD_LIBRARY_PATH}. */
    public static Path libraryFolder() {
        return built("lib");
    }

    /** Returns the folder that stands in for CANN {@code 8.1}, {@code 8.2} or {@code 8.3}. */
    public static Path libraryFolder(String olderRelease) {
        return built("lib-" + olderRelease);
    }

    /** Returns the folder that has Huawei's {@code acl/acl_rt.h}. */
    public static Path includeFolder() {
        return built("include");
    }

    /** Returns the variables that make a process load the stand-in, and fail at its exit if it leaked. */
    public static Map<String, String> environment() {
        return Map.of("LD_LIBRARY_PATH", libraryFolder().toString(), "ASCEND_STAND_IN_CHECK_LEAKS", "1");
    }

    /** Returns how many calls this process has made whose names start with {@code prefix}. */
    public static long calls(String prefix) {
        return (long) control("ascendStandInCalls", FunctionDescriptor.of(JAVA_LONG, ADDRESS), prefix);
    }

    /** Returns how many allocations, pinned, imports, exports or streams it holds; with {@code ""}, all together. */
    public static long live(String kind) {
        return (long) control("ascendStandInLive", FunctionDescriptor.of(JAVA_LONG, ADDRESS), kind);
    }

    /** Of the calls whose names start with {@code prefix}, lets {@code skip} pass and fails the next {@code times}. */
    public static void fail(String prefix, int skip, int times, int code) {
        var type = FunctionDescriptor.ofVoid(ADDRESS, JAVA_INT, JAVA_INT, JAVA_INT);
        var _ = control("ascendStandInFail", type, prefix, skip, times, code);
    }

    /** Cancels {@link #fail}, and returns the name of the last call that it failed, or {@code ""}. */
    public static String stopFailing() {
        var name = (MemorySegment) control("ascendStandInLastFailed", FunctionDescriptor.of(ADDRESS));
        fail("", 0, 0, 0);
        return name.reinterpret(Long.MAX_VALUE).getString(0);
    }

    private static Path built(String folder) {
        return Needs.checkout().resolve("tck/stand-in-ascend/target").resolve(folder);
    }

    private static Object control(String name, FunctionDescriptor type, Object... arguments) {
        MethodHandle function = CONTROLS.computeIfAbsent(
                name,
                _ -> Linker.nativeLinker()
                        .downcallHandle(
                                SymbolLookup.libraryLookup("libacl_rt.so", Arena.global())
                                        .findOrThrow(name),
                                type));
        try (Arena arena = Arena.ofConfined()) {
            if (arguments.length > 0 && arguments[0] instanceof String text) {
                arguments[0] = arena.allocateFrom(text);
            }
            return function.invokeWithArguments(arguments);
        } catch (Throwable e) {
            throw new AssertionError("Could not call " + name, e);
        }
    }
}
