package dev.memport.tck;

import dev.memport.Device;
import dev.memport.tck.claims.AllClaims;
import dev.memport.tck.rig.ByTopic;
import dev.memport.tck.rig.ClaimNames;
import dev.memport.tck.rig.Rigs;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.DisplayNameGeneration;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;

/**
 * memport's whole contract as a JUnit test class. Extend it and name a device.
 *
 * <p>The device's {@link Device#capabilities()} choose the claims. Each claim runs in a namespace of its own, with real
 * second processes on this JVM's class path. It also fails if memport logs a warning, or leaves memory allocated or a
 * file in /dev/shm. Second processes serve many claims, and the class fails if one exits with an error at the end; the
 * property {@code memport.tck.isolate=true} gives each claim its own, to find which is at fault.
 *
 * <p>Later releases may add claims. The inherited test methods are not API.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Execution(ExecutionMode.SAME_THREAD)
@DisplayNameGeneration(ClaimNames.class)
@TestMethodOrder(ByTopic.class)
public abstract class ProviderKit implements AllClaims {
    @RegisterExtension
    @SuppressWarnings("this-escape") // Nothing calls these before the first claim.
    final Rigs rigs = new Rigs(this::device, this::prepare, this::allocateForeign);

    /** For subclasses. */
    protected ProviderKit() {}

    /** Returns the name of the device to test, such as {@code cuda:0}. This JVM must be able to open it. */
    protected abstract String device();

    /** Returns the variables that second processes get beside this process's own. */
    protected Map<String, String> environment() {
        return Map.of();
    }

    /** Returns further JVM flags for second processes. */
    protected List<String> jvmFlags() {
        return List.of();
    }

    /**
     * Allocates {@code size} bytes that a device with {@link dev.memport.Capability#ADOPTS_MEMORY} can adopt. By default
     * it asks the provider's driver directly, so that memport knows nothing of them.
     */
    protected ForeignMemory allocateForeign(Device device, long size) {
        return DriverMemory.allocate(device, size);
    }

    private void prepare(ProcessBuilder java) {
        java.environment().putAll(environment());
        java.command().addAll(1, jvmFlags());
    }
}
