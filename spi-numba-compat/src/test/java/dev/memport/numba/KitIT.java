package dev.memport.numba;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Device;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Choice;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.ProviderKit;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.rig.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The whole contract over a user's manager. {@code -Dkit.manager=pooled} runs it over another. */
class KitIT extends ProviderKit {
    private static final String MANAGER = System.getProperty("kit.manager", "arena");

    @TempDir
    static Path folder;

    private record Foreign(Gpu gpu, long address) implements ForeignMemory {
        @Override
        public void close() {
            gpu.run("free", () -> Cuda.free(address));
        }
    }

    static {
        CudaStandIn.load();
    }

    @BeforeAll
    static void chooseTheManager() {
        NumbaContext.setMemoryManager(MANAGER);
    }

    @AfterAll
    static void nothingIsLeft() {
        OnStandIn.destroyContexts();
        assertThat(OnStandIn.DRIVER.live()).isZero();
    }

    @Override
    protected String device() {
        return "cuda:0";
    }

    @Override
    protected Map<String, String> environment() {
        Map<String, String> variables = new HashMap<>(CudaStandIn.environment());
        variables.put(Choice.VARIABLE, MANAGER);
        variables.put("CUDA_STAND_IN_REPORT", folder.resolve("report").toString());
        // The built-in managers keep freed memory until the process ends.
        variables.put("CUDA_STAND_IN_ALLOW_LEAKS", MANAGER.equals("arena") ? "0" : "1");
        return variables;
    }

    @Override
    protected ForeignMemory allocateForeign(Device device, long size) {
        Gpu gpu = Gpu.of(device);
        return new Foreign(gpu, gpu.call("allocate", () -> Cuda.alloc(size)));
    }

    @Test
    void bothProcessesUseTheManager(Rig rig) {
        assertThat(rig.device().description()).contains(MANAGER);
        assertThat(rig.peer().<String>get(site -> site.device().description())).contains(MANAGER);
    }

    @AfterEach
    void noProcessBrokeARule() throws IOException {
        Path report = folder.resolve("report");
        String violations = Files.exists(report) ? Files.readString(report) : "";
        Files.deleteIfExists(report);
        assertThat(violations).isEmpty();
        assertThat(OnStandIn.DRIVER.takeViolations()).isZero();
    }
}
