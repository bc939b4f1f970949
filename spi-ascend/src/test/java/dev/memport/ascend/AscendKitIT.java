package dev.memport.ascend;

import static dev.memport.tck.ascend.AscendStandIn.live;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Device;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.ProviderKit;
import dev.memport.tck.ascend.AscendStandIn;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.io.TempDir;

/** The conformance kit, on the stand-in. */
class AscendKitIT extends ProviderKit {
    /** Keeps the report of a process that a claim was going to kill anyway. */
    @TempDir
    static Path reports;

    @Override
    protected String device() {
        return "ascend:0";
    }

    @Override
    protected Map<String, String> environment() {
        Map<String, String> variables = new HashMap<>(AscendStandIn.environment());
        variables.put("ASCEND_STAND_IN_REPORT", reports.resolve("log").toString());
        return variables;
    }

    @Override
    protected ForeignMemory allocateForeign(Device device, long size) {
        long address = OtherLibrary.allocate(device.ordinal(), size);
        return new ForeignMemory() {
            @Override
            public long address() {
                return address;
            }

            @Override
            public void close() {
                OtherLibrary.free(address);
            }
        };
    }

    @AfterAll
    void noProcessBrokeARuleAndThisOneLeakedNothing() throws IOException {
        Path log = reports.resolve("log");
        assertThat(Files.exists(log) ? Files.readString(log) : "").isEmpty();
        assertThat(live("")).isZero();
    }
}
