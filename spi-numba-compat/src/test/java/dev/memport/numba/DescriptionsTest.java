package dev.memport.numba;

import static dev.memport.ElementType.BFLOAT16;
import static dev.memport.ElementType.FLOAT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.memport.AccessDeniedException;
import dev.memport.InvalidHandleException;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cuda.internal.binding.Cuda;
import dev.memport.cuda.internal.binding.Gpu;
import java.math.BigInteger;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Between regions and Numba's descriptions of them, in one process. */
class DescriptionsTest extends OnStandIn {
    private static final TensorType REVERSED = TensorType.strided(FLOAT32, new long[] {3}, new long[] {-4});

    private final AtomicInteger released = new AtomicInteger();

    @Test
    void aDescriptionHasTheAddressOfIndexZeroAndAdoptsAsTheSameBytes() {
        try (Region whole = gpu().allocate(64)) {
            Map<String, Object> map = CudaArrayInterface.of(
                            whole.slice(8, REVERSED).asReadOnly(), 0)
                    .toMap();
            assertThat(map.toString())
                    .isEqualTo("{shape=[3], strides=[-4], typestr=<f4, data=[%d, true], stream=1, version=3}"
                            .formatted(whole.address() + 16));
            try (Region adopted = CudaArrayInterface.fromMap(map).adopt(gpu(), released::incrementAndGet)) {
                assertThat(adopted.address()).isEqualTo(whole.address() + 8);
                assertThat(adopted.type()).isEqualTo(REVERSED);
                assertThat(adopted.isReadOnly()).isTrue();
                assertThat(released).hasValue(0);
            }
            assertThat(released).hasValue(1);
        }
    }

    @Test
    void anEmptyArrayHasANullPointerAndIsReleasedAtOnce() {
        try (Region whole = gpu().allocate(64)) {
            CudaArrayInterface empty = CudaArrayInterface.of(whole.slice(8, TensorType.of(FLOAT32, 0, 3)));
            assertThat(empty.toMap()).containsEntry("data", List.of(0L, false)).containsEntry("strides", null);
            try (Region region = empty.adopt(gpu(), released::incrementAndGet)) {
                assertThat(region.type()).isEqualTo(empty.type());
                assertThat(released).hasValue(1);
            }
        }
    }

    @Test
    void queuedWorkIsFinishedBeforeItIsHandedToAPeerThatCannotWait() {
        NumbaContext context = NumbaContext.of(gpu());
        try (Region region = gpu().allocate(64);
                MemoryPointer pointer = context.memAlloc(64)) {
            long address = region.address();
            CudaArrayInterface onStream = CudaArrayInterface.of(region, 0);
            List<Runnable> handOvers = List.of(
                    () -> {
                        region.orderAfter(0);
                        IpcArrayHandle.of(region);
                    },
                    () -> context.ipcHandle(pointer),
                    () -> CudaArrayInterface.of(region),
                    () -> {
                        try (Region _ = onStream.adopt(gpu(), () -> {})) {
                            assertThat(DRIVER.pending()).isZero();
                        }
                    });
            for (Runnable handOver : handOvers) {
                Gpu.of(gpu()).run("fill", () -> Cuda.fill(address, (byte) 1, 64));
                assertThat(DRIVER.pending()).isPositive();
                handOver.run();
                assertThat(DRIVER.pending()).isZero();
            }
        }
    }

    @Test
    void whatNumbaCannotHonourIsRefused() {
        try (Region region = gpu().allocate(64);
                Region empty = gpu().allocate(0);
                Region host = memport.device("host").allocate(64)) {
            Region bfloat = region.withType(TensorType.of(BFLOAT16, 32));
            assertThatThrownBy(() -> IpcHandle.of(region.asReadOnly())).isInstanceOf(AccessDeniedException.class);
            assertThatThrownBy(() -> IpcHandle.of(empty)).hasMessageContaining("empty");
            assertThatThrownBy(() -> IpcHandle.of(host)).hasMessageContaining("CUDA device");
            assertThatThrownBy(() -> CudaArrayInterface.of(host)).hasMessageContaining("CUDA device");
            assertThatThrownBy(() -> IpcArrayHandle.of(bfloat)).hasMessageContaining("NumPy has no bfloat16");
            assertThatThrownBy(() -> CudaArrayInterface.of(bfloat)).hasMessageContaining("NumPy has no bfloat16");
        }
    }

    @Test
    void aHandleIsCheckedAgainstTheAllocationAndTheVisibleDevices() {
        try (Region region = gpu().allocate(64)) {
            byte[] raw = IpcHandle.of(region).raw();
            IpcHandle tooLong = new IpcHandle(null, raw, 2 * MIB, null, 1);
            assertThatThrownBy(() -> tooLong.open(memport)).hasMessageContaining("do not fit");
            assertThatThrownBy(() -> tooLong.openStaged(memport, gpu())).hasMessageContaining("names no device");
            IpcHandle unknown = new IpcHandle(null, raw, 8, new DeviceIdentity(1, 255, 2), 0);
            assertThatThrownBy(() -> unknown.open(memport, gpu()))
                    .hasMessageContainingAll("0001:ff:02", "CUDA_VISIBLE_DEVICES");
            try (Region direct = unknown.openDirect(gpu())) {
                assertThat(direct.address()).isEqualTo(region.address());
            }
        }
    }

    static Stream<Arguments> badEntries() {
        return Stream.of(
                arguments("version", 4, "version 4"),
                arguments("version", null, "version must be an int"),
                arguments("mask", Map.of(), "mask"),
                arguments("typestr", "|V12", "'|V12'"),
                arguments("shape", List.of(1.5), "each item of shape"),
                arguments("shape", new long[1 << 20], "at most 64 items"),
                arguments("strides", new int[] {4}, "needs 2 strides"),
                arguments("strides", new int[] {-4096, 4}, "cannot lie at"),
                arguments("data", List.of(0, false), "cannot lie at"),
                arguments("data", List.of(Long.MAX_VALUE, false), "cannot lie at"),
                arguments("data", List.of(BigInteger.TWO.pow(64), false), "63 bits"),
                arguments("data", List.of(4096, 0), "bool"),
                arguments("stream", 0, "stream 0"));
    }

    @ParameterizedTest(name = "{0}: {2}")
    @MethodSource("badEntries")
    void aMalformedDescriptionIsRefused(String key, Object value, String reason) {
        Map<String, Object> map = new HashMap<>(
                Map.of("shape", new long[] {4, 6}, "typestr", "<f4", "data", List.of(4096, false), "version", 2));
        assertThat(CudaArrayInterface.fromMap(map).type()).isEqualTo(TensorType.of(FLOAT32, 4, 6));
        map.put(key, value);
        assertThatThrownBy(() -> CudaArrayInterface.fromMap(map))
                .isInstanceOf(InvalidHandleException.class)
                .hasMessageContaining(reason);
    }
}
