package dev.memport.numba;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Choice;
import dev.memport.numba.internal.context.Context;
import dev.memport.tck.cuda.CudaStandIn;
import java.util.UUID;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;

/** Gives each test a Memport and new contexts, and fails one that leaks or misuses the driver. */
abstract class OnStandIn {
    static final CudaStandIn DRIVER = CudaStandIn.load();
    static final long MIB = 1 << 20;

    final Memport memport =
            Memport.builder().namespace("numba-" + UUID.randomUUID()).open();

    record Plugin(String name, int interfaceVersion, Function<NumbaContext, MemoryManager> maker)
            implements MemoryManagerPlugin {
        @Override
        public MemoryManager create(NumbaContext context) {
            return maker.apply(context);
        }
    }

    Device gpu() {
        return memport.device("cuda:0");
    }

    NumbaContext context(String manager) {
        NumbaContext.setMemoryManager(manager);
        return NumbaContext.of(gpu());
    }

    NumbaContext context(Function<NumbaContext, MemoryManager> maker) {
        NumbaContext.setMemoryManager(new Plugin("custom", 1, maker));
        return NumbaContext.of(gpu());
    }

    static void destroyContexts() {
        Choice.unset();
        System.clearProperty(Choice.PROPERTY);
        Gpu.all().forEach(gpu -> Context.of(gpu).destroy());
    }

    @AfterEach
    void leavesNothing() {
        DRIVER.stopFailing();
        DRIVER.setPeerAccess(true);
        memport.close();
        destroyContexts();
        assertThat(DRIVER.takeViolations()).as("violations, which stderr lists").isZero();
        assertThat(DRIVER.live()).as("the driver's live objects").isZero();
        assertThat(Gpu.currentContext()).isZero();
    }
}
