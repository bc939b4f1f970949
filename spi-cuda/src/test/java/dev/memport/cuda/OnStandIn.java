package dev.memport.cuda;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.cuda.CudaStandIn;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Loads the stand-in, and fails a test that leaks, misuses the driver or leaves a context current. */
public final class OnStandIn implements BeforeEachCallback, AfterEachCallback {
    /** The stand-in of whichever process runs this. */
    public static final CudaStandIn DRIVER = CudaStandIn.load();

    private long liveBefore;

    @Override
    public void beforeEach(ExtensionContext context) {
        liveBefore = DRIVER.live();
        NativeCuda.call("cuInit", 0);
    }

    @Override
    public void afterEach(ExtensionContext context) {
        DRIVER.stopFailing();
        DRIVER.setPeerAccess(true);
        assertThat(DRIVER.takeViolations()).as("violations, which stderr lists").isZero();
        assertThat(DRIVER.live()).as("the driver's live objects").isEqualTo(liveBefore);
        assertThat(NativeCuda.result("cuCtxGetCurrent"))
                .as("the current context")
                .isZero();
    }
}
