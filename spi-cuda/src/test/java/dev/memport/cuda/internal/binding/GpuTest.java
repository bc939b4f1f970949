package dev.memport.cuda.internal.binding;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.MemportException;
import dev.memport.cuda.NativeCuda;
import dev.memport.cuda.OnStandIn;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(OnStandIn.class)
class GpuTest {
    @Test
    void aDeviceHasTheUuidThatNvidiaSmiPrintsAndSaysWhatItIs() {
        Gpu second = Gpu.all().get(1);
        assertThat(second.id()).isEqualTo(UUID.fromString("c1da57a1-1d11-4000-8001-0203040506f1"));
        assertThat(second.description()).isEqualTo("CUDA stand-in 1 (no GPU), CUDA 13.0");
        assertThat(second.attribute(Constants.CU_DEVICE_ATTRIBUTE_PCI_BUS_ID)).isEqualTo(0x18);
    }

    @Test
    void aVirtualThreadKeepsItsContextThoughItYields() throws Exception {
        List<Callable<Boolean>> tasks = IntStream.range(0, 200)
                .mapToObj(i -> Gpu.all().get(i % 2))
                .<Callable<Boolean>>map(gpu -> () -> gpu.call("yield", () -> {
                    for (int i = 0; i < 5; i++) {
                        yieldToOthers();
                        assertThat(Gpu.currentContext()).isEqualTo(gpu.context());
                    }
                    return true;
                }))
                .toList();
        try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            for (Future<Boolean> task : threads.invokeAll(tasks)) {
                assertThat(task.get()).isTrue();
            }
            assertThat(threads.submit(Gpu::currentContext).get()).isZero();
        }
    }

    @Test
    void aFailureOnAVirtualThreadIsThrownThere() {
        try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            Future<Long> empty = threads.submit(() -> Gpu.all().getFirst().call("allocate", () -> Cuda.alloc(0)));
            assertThatThrownBy(empty::get)
                    .cause()
                    .isInstanceOf(MemportException.class)
                    .hasMessageStartingWith(
                            "Could not allocate on cuda:0: cuMemAlloc_v2 gave CUDA_ERROR_INVALID_VALUE (1). Likely cause: an");
        }
    }

    @Test
    void theDriverNamesACodeThatMemportDoesNotKnow() {
        Gpu gpu = Gpu.all().getFirst();
        DRIVER.fail("cuMemGetInfo", 0, 1, 600);
        assertThatThrownBy(() -> gpu.call("ask", Cuda::freeBytes)).hasMessageContaining("CUDA_ERROR_NOT_READY (600)");
        DRIVER.fail("cuMemGetInfo", 0, 1, 12345);
        assertThatThrownBy(() -> gpu.call("ask", Cuda::freeBytes)).hasMessageContaining("no name (12345)");
    }

    @Test
    void aGpuInExclusiveModeAndAGraphCaptureAreExplained() {
        Gpu gpu = Gpu.all().getFirst();
        DRIVER.fail("cuMemGetInfo", 0, 1, 46);
        assertThatThrownBy(() -> gpu.call("ask", Cuda::freeBytes)).hasMessageContaining("nvidia-smi -c DEFAULT");
        DRIVER.fail("cuCtxSynchronize", 0, 2, 900);
        assertThatThrownBy(gpu::synchronize).hasMessageContaining("only between captures");
    }

    @Test
    void synchronizeCoversTheCallersOwnContextAndLeavesItCurrent() {
        long own = NativeCuda.result("cuCtxCreate_v2", 0, 0);
        long memory = NativeCuda.result("cuMemAlloc_v2", 64);
        NativeCuda.call("cuMemsetD8_v2", memory, 1, 64);

        Gpu.all().getFirst().synchronize();

        assertThat(DRIVER.pending()).isZero();
        assertThat(Gpu.currentContext()).isEqualTo(own);
        NativeCuda.call("cuMemFree_v2", memory);
        NativeCuda.call("cuCtxDestroy_v2", own);
    }

    @Test
    void aReleaseGoesOnPastAStepThatKeepsFailing() {
        Gpu gpu = Gpu.all().getFirst();
        long host = gpu.call("allocate", () -> Cuda.hostAlloc(64, Constants.CU_MEMHOSTALLOC_DEVICEMAP));
        assertThat(gpu.call("map", () -> Cuda.hostDevicePointer(host))).isEqualTo(host);
        DRIVER.fail("cuCtxSynchronize", 0, 100, 700);

        assertThatThrownBy(() -> gpu.release("free", Cuda::synchronize, () -> Cuda.freeHost(host)))
                .hasMessageContaining("cuCtxSynchronize gave CUDA_ERROR_ILLEGAL_ADDRESS");
    }

    @SuppressWarnings("ThreadPriorityCheck") // It unmounts a virtual thread that is free to move.
    private static void yieldToOthers() {
        Thread.yield();
    }
}
