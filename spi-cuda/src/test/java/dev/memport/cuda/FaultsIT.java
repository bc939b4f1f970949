package dev.memport.cuda;

import static dev.memport.cuda.OnStandIn.DRIVER;
import static dev.memport.tck.cuda.CudaStandIn.ANY_CALL;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.MemportException;
import dev.memport.PeerGoneException;
import dev.memport.Region;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.cuda.internal.provider.CudaProvider;
import dev.memport.tck.ForeignMemory;
import dev.memport.tck.rig.Origin;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Remote;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.support.Await;
import java.lang.foreign.Arena;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongConsumer;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Fails the first driver call of a scenario, then the second, and so on to its last. The failed step must name the
 * call, work when tried again, and leak nothing; the stand-in reports whatever is freed early.
 */
class FaultsIT extends TwoProcesses {
    private static final int UNKNOWN = 999;
    private static final long DEFAULT_STREAM = 0;

    @Test
    void inTheExporter(Rig rig) {
        Peer importer = rig.peer();
        Set<String> failed = failEachCall(FaultsIT::failAfter, DRIVER::stopFailing, () -> {
            handOver(rig, importer, () -> rig.device().allocate(Site.SIZE));
            handOver(rig, importer, () -> rig.pool().allocate(Site.SIZE));
        });
        assertThat(failed)
                .contains("cuMemAlloc", "cuMemsetD8", "cuIpcGetMemHandle", "cuMemcpyHtoD", "cuStreamSynchronize")
                .contains("cuEventCreate", "cuEventRecord", "cuIpcGetEventHandle", "cuStreamWaitEvent")
                .contains("cuEventDestroy", "cuMemFree", "cuCtxSynchronize", "cuCtxPushCurrent", "cuCtxPopCurrent");
    }

    @Test
    void inTheImporter(Rig rig) {
        Peer importer = rig.peer();
        importer.run(site -> site.memport().devices().forEach(Device::freeBytes));
        Set<String> failed = failEachCall(
                skip -> importer.run(_ -> failAfter(skip)),
                () -> Optional.ofNullable(importer.get(_ -> DRIVER.stopFailing().orElse(null))),
                () -> handOver(rig, importer, () -> rig.device().allocate(Site.SIZE)));
        assertThat(failed)
                .contains("cuIpcOpenMemHandle", "cuMemGetAddressRange", "cuDeviceCanAccessPeer", "cuIpcOpenEventHandle")
                .contains("cuStreamWaitEvent", "cuEventSynchronize", "cuMemcpyDtoH", "cuMemcpyDtoD")
                .contains("cuCtxSynchronize", "cuEventDestroy", "cuIpcCloseMemHandle");
    }

    @ParameterizedTest
    @CsvSource({"cuIpcOpenMemHandle, 400", "cuMemcpyDtoH, 999", "cuMemcpyHtoD, 999"})
    void aCallThatFailsAsItsExporterDiesSaysThatThePeerIsGone(String call, int code, Rig rig) {
        Peer exporter = rig.peer();
        Handle handle = exporter.get(site -> site.allocate(Origin.PLAIN, 1).export());
        long calls = DRIVER.calls(call);
        DRIVER.fail(call, 0, 1, code);

        var using = CompletableFuture.supplyAsync(() -> Stamp.read(Stamp.write(rig.importRegion(handle), 2)));
        Await.until("the call has failed", () -> DRIVER.calls(call) > calls);
        exporter.kill();

        assertThatThrownBy(using::join).hasCauseInstanceOf(PeerGoneException.class);
        assertThat(DRIVER.stopFailing()).contains(call);
    }

    @Test
    void inAnImportersCloseWithWorkPending(Rig rig) {
        Peer exporter = rig.peer();
        Remote<Region> pooled = exporter.keep(site -> site.allocate(Origin.POOLED, 0));
        NativeCuda.Stream stream = rig.own(NativeCuda.Stream.create());
        AtomicLong skip = new AtomicLong(Long.MAX_VALUE);
        Set<String> failed = failEachCall(skip::set, DRIVER::stopFailing, () -> {
            try (Region region = rig.importRegion(pooled.get(there -> {
                there.orderAfter(DEFAULT_STREAM);
                return there.export();
            }))) {
                stream.fill(region.address(stream.handle()), 7, 1);
                failAfter(skip.get());
            }
            assertThat(DRIVER.pending()).isZero();
        });
        assertThat(failed).contains("cuEventSynchronize", "cuCtxSynchronize");
    }

    @Test
    void inAdoption(Rig rig) {
        Peer importer = rig.peer();
        try (ForeignMemory foreign = rig.allocateForeign(Site.SLAB)) {
            Set<String> failed = failEachCall(FaultsIT::failAfter, DRIVER::stopFailing, () -> {
                AtomicInteger released = new AtomicInteger();
                handOver(
                        rig,
                        importer,
                        () -> rig.device().adopt(foreign.address() + 512, 4096, released::incrementAndGet));
                Await.until("the owner is told", () -> released.get() > 0);
                assertThat(released).hasValue(1);
            });
            assertThat(failed)
                    .contains("cuPointerGetAttribute", "cuMemGetAddressRange")
                    .doesNotContain("cuMemFree");
        }
    }

    @Test
    void inPinning(Rig rig) {
        Set<String> failed = failEachCall(FaultsIT::failAfter, DRIVER::stopFailing, () -> {
            try (Arena arena = Arena.ofConfined();
                    Region host = rig.memport().device("host").allocate(Site.SIZE)) {
                retry(() -> PinnedMemory.allocate(rig.device(), 64, arena));
                retry(() -> PinnedMemory.pin(rig.device(), host, arena));
                retry(rig.device()::freeBytes);
            }
            rig.awaitAllFreed();
        });
        assertThat(failed)
                .contains(
                        "cuMemHostAlloc", "cuMemFreeHost", "cuMemHostRegister", "cuMemHostUnregister", "cuMemGetInfo");
    }

    @Test
    void inStartingTheDriver(Rig rig) {
        Set<String> failed = rig.peer(_ -> {}).get(_ -> {
            // What succeeds is remembered, so each stage is tried until it does.
            Set<String> calls = failUntilItWorks(Gpu::all);
            calls.addAll(failUntilItWorks(() -> new CudaProvider().probe()));
            calls.addAll(failUntilItWorks(() -> Gpu.all().getFirst().context()));
            return calls;
        });
        assertThat(failed)
                .containsExactlyInAnyOrder(
                        "cuInit",
                        "cuDriverGetVersion",
                        "cuDeviceGetCount",
                        "cuDeviceGet",
                        "cuDeviceGetUuid",
                        "cuDeviceGetName",
                        "cuDeviceTotalMem",
                        "cuDeviceGetAttribute",
                        "cuDevicePrimaryCtxRetain");
    }

    /** The transfer is the memory's last reference, so a failed import that consumed it would show. */
    private static void handOver(Rig rig, Peer importer, Supplier<Region> source) {
        long live = DRIVER.live();
        Handle handle;
        try (Region region = retry(source)) {
            retry(() -> Stamp.write(region, 7));
            retry(region::export);
            for (int i = 0; i < 2; i++) {
                retry(() -> {
                    region.orderAfter(DEFAULT_STREAM);
                    return region;
                });
            }
            handle = retry(region::transfer);
        }
        Remote<Region> held = importer.keep(
                site -> retry(() -> site.memport().device("cuda:1").importRegion(handle)));
        rig.memport().collect();
        held.run(region -> {
            try (region) {
                retry(() -> region.address(DEFAULT_STREAM));
                try (Region copy = retry(() -> region.device().copyOf(region))) {
                    assertThat(retry(() -> Stamp.read(copy))).isEqualTo(7);
                }
            }
        });
        Await.until("both drivers have all their memory back", () -> {
            rig.pool().trim();
            rig.memport().collect();
            return importer.get(site -> {
                        site.memport().collect();
                        return DRIVER.live() == 0;
                    })
                    && DRIVER.live() == live;
        });
    }

    private static Set<String> failEachCall(LongConsumer arm, Supplier<Optional<String>> disarm, Runnable scenario) {
        scenario.run();
        long live = DRIVER.live();
        Set<String> failed = new TreeSet<>();
        for (long skip = 0; ; skip++) {
            arm.accept(skip);
            scenario.run();
            Optional<String> call = disarm.get();
            String after = "after call " + skip + ", " + call + ", failed";
            assertThat(DRIVER.takeViolations()).as("violations " + after).isZero();
            assertThat(DRIVER.live()).as("live objects " + after).isEqualTo(live);
            if (call.isEmpty()) {
                return failed;
            }
            failed.add(call.get());
        }
    }

    private static Set<String> failUntilItWorks(Supplier<?> stage) {
        Set<String> failed = new TreeSet<>();
        for (long skip = 0; ; skip++) {
            failAfter(skip);
            try {
                assertThat(stage.get()).isNotNull();
                assertThat(DRIVER.stopFailing()).isEmpty();
                return failed;
            } catch (MemportException e) {
                String call = DRIVER.stopFailing().orElseThrow();
                assertThat(e).hasMessageContaining(call);
                failed.add(call);
            }
        }
    }

    private static void failAfter(long calls) {
        DRIVER.fail(ANY_CALL, calls, 1, UNKNOWN);
    }

    private static <T> T retry(Supplier<T> step) {
        try {
            return step.get();
        } catch (MemportException e) {
            assertThat(e)
                    .hasMessageMatching("Could not .* on cuda:.: cu\\w+ gave CUDA_ERROR_UNKNOWN .*Likely cause: .*");
            return step.get();
        }
    }
}
