package dev.memport.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Device;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.ProviderKit;
import dev.memport.tck.cuda.CudaStandIn;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The whole contract, on the stand-in. */
@ExtendWith(OnStandIn.class)
class KitIT extends ProviderKit {
    @TempDir
    static Path folder;

    static {
        CudaStandIn.load();
    }

    @Override
    protected String device() {
        return "cuda:0";
    }

    @Override
    protected Map<String, String> environment() {
        Map<String, String> variables = new HashMap<>(CudaStandIn.environment());
        variables.put("CUDA_STAND_IN_REPORT", folder.resolve("report").toString());
        return variables;
    }

    @Override
    protected ForeignMemory allocateForeign(Device device, long size) {
        return TwoProcesses.Foreign.allocate(device, size);
    }

    /** A killed process has no exit status to report in. */
    @AfterEach
    void noSecondProcessBrokeARule() throws IOException {
        Path report = folder.resolve("report");
        String violations = Files.exists(report) ? Files.readString(report) : "";
        Files.deleteIfExists(report);
        assertThat(violations).isEmpty();
    }
}
