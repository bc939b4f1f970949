package dev.memport.numba;

import static dev.memport.ElementType.FLOAT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.InvalidHandleException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.numba.internal.format.Unpickler;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Both directions against a real Numba process, whose two devices have no peer access. NumPy says what is right. */
@ParameterizedClass
@ValueSource(strings = {"numba", "numba-cuda"})
class RealNumbaIT extends OnStandIn {
    private static final HexFormat HEX = HexFormat.of();

    /** A slice of the 4 by 6 floats 0 to 23: in Python's words, and by its lowest byte and type. */
    private record View(String slice, long offset, TensorType type) {
        View(String slice, long offset, long[] shape, long... strides) {
            this(slice, offset, TensorType.strided(FLOAT32, shape, strides));
        }
    }

    private static final List<View> VIEWS = List.of(
            new View("[:]", 0, TensorType.of(FLOAT32, 4, 6)),
            new View("[1:3]", 24, TensorType.of(FLOAT32, 2, 6)),
            new View("[::2, 1:4]", 4, new long[] {2, 3}, 48, 4),
            new View("[:, 1]", 4, new long[] {4}, 24),
            new View("[::-1]", 0, new long[] {4, 6}, -24, 4),
            new View("[1][4:1:-1]", 32, new long[] {3}, -4));

    @TempDir
    static Path folder;

    private static Child numba;

    private final String environment;

    RealNumbaIT(String environment) {
        this.environment = environment;
    }

    @BeforeParameterizedClassInvocation
    static void start(String environment) {
        ProcessBuilder python = new ProcessBuilder(
                Needs.python(environment).toString(),
                Needs.checkout()
                        .resolve("spi-numba-compat/src/test/python/numba_peer.py")
                        .toString());
        python.environment().putAll(CudaStandIn.numbaEnvironment());
        python.environment().put("CUDA_STAND_IN_PEER_ACCESS", "0");
        python.environment()
                .put("CUDA_STAND_IN_REPORT", folder.resolve("report").toString());
        numba = Child.start(python);
        assertThat(numba.ask("cuda.implementation")).isEqualTo(environment.equals("numba") ? "Built-in" : "NVIDIA");
    }

    @AfterParameterizedClassInvocation
    static void stop() {
        if (numba != null) {
            numba.close();
        }
        assertThat(folder.resolve("report")).doesNotExist();
    }

    @Test
    void javaOpensEveryViewInEveryProtocol() {
        for (View view : VIEWS) {
            for (int protocol = 0; protocol <= 5; protocol++) {
                IpcArrayHandle handle = export("on_device(grid())" + view.slice() + ", " + protocol);
                try (Region region = handle.open(memport)) {
                    assertThat(region.type()).isEqualTo(view.type());
                    assertThat(elements(region)).as(view.slice()).isEqualTo(expected(view.slice()));
                }
            }
        }
    }

    @Test
    void numbaOpensEveryViewInEveryFormOfAPooledRegion() {
        var forms = environment.equals("numba")
                ? EnumSet.of(PickleForm.PORTABLE, PickleForm.BUILT_IN)
                : EnumSet.allOf(PickleForm.class);
        try (Pool pool = gpu().pool(2 * MIB);
                Region _ = pool.allocate(1000);
                Region grid = count(pool.allocate(96))) {
            for (View view : VIEWS) {
                for (PickleForm form : forms) {
                    byte[] pickle = IpcArrayHandle.of(grid.slice(view.offset(), view.type()))
                            .toPickle(form);
                    assertThat(numba.ask("read(" + text(pickle) + ")")).isEqualTo(summary(view));
                }
            }
        }
    }

    @Test
    void randomSlicesMeanTheSameToNumbaJavaAndNumpy() {
        Random random = new Random(7);
        for (int round = 0; round < 60; round++) {
            String host =
                    "np.arange(120, dtype='f4').reshape(4, 5, 6).copy('%s')".formatted(round % 2 == 0 ? "C" : "F");
            String slice = IntStream.of(4, 5, 6)
                    .mapToObj(length -> {
                        int start = random.nextInt(length);
                        return start + ":" + random.nextInt(start + 1, length + 1) + ":" + random.nextInt(1, 4);
                    })
                    .toList()
                    .toString();
            String expected = numba.ask(host + slice + ".ravel().tolist()");
            try (Region theirs = export("on_device(" + host + ")" + slice).open(memport);
                    Region ours = gpu().copyOf(theirs)) {
                assertThat(elements(theirs)).as(host + slice).isEqualTo(expected);
                assertThat(numba.ask("read(" + text(ours) + ")"))
                        .as(host + slice)
                        .endsWith(expected);
            }
        }
    }

    @Test
    void numbaOpensTheRawBytesAndOffsetWithNoPickle() {
        try (Region grid = count(gpu().allocate(96))) {
            IpcHandle rows = IpcHandle.of(grid.slice(24, 48));
            assertThat(numba.ask("read_raw(%s, (2, 6), (24, 4), %d)".formatted(text(rows.raw()), rows.offset())))
                    .isEqualTo(expected("[1:3]"));
        }
    }

    @Test
    void fortranOrderCrossesBothWays() {
        try (Region region = export("on_device(grid('F'))").open(memport)) {
            assertThat(region.type()).isEqualTo(TensorType.fortran(FLOAT32, 4, 6));
            assertThat(elements(region)).isEqualTo(expected(""));
        }
        try (Region region = count(gpu().allocate(TensorType.fortran(FLOAT32, 6, 4)))) {
            assertThat(numba.ask("read(" + text(region) + ")")).isEqualTo("float32[6, 4] [4, 24] " + expected(".T"));
        }
    }

    @Test
    void everyElementTypeThatNumpyHasCrossesBothWays() {
        for (ElementType type : EnumSet.complementOf(EnumSet.of(ElementType.BFLOAT16, ElementType.BYTE_STRING))) {
            byte[] bytes = new byte[3 * type.byteSize()];
            IpcArrayHandle handle = export("on_device(np.ones(3, '" + type + "'))");
            try (Region theirs = handle.open(memport);
                    Region ours = gpu().copyOf(theirs)) {
                assertThat(theirs.type()).isEqualTo(TensorType.of(type, 3));
                theirs.copyTo(bytes);
                assertThat(numba.ask("kept[-1].copy_to_host().tobytes().hex()")).isEqualTo(HEX.formatHex(bytes));
                assertThat(numba.ask("read(" + text(ours) + ")"))
                        .startsWith(type + "[3] ")
                        .endsWith(numba.ask("elements(kept[-1])"));
            }
        }
        for (String dtype : List.of("'>f4'", "[('x', 'f4')]", "'M8[s]'")) {
            assertThatThrownBy(() -> export("on_device(np.zeros(3, " + dtype + "))"))
                    .isInstanceOf(InvalidHandleException.class)
                    .hasMessageContaining("dtype");
        }
    }

    @Test
    void javaMapsByPeerAccessAndOtherwiseStagesACopy() {
        Device other = memport.device("cuda:1");
        IpcArrayHandle handle = export("on_device(grid())[::2, 1:4]");
        DRIVER.setPeerAccess(false);
        assertThatThrownBy(() -> handle.openDirect(other)).hasMessageContaining("peer access");
        try (Region staged = handle.open(memport, other);
                Region onHost = handle.openStaged(memport, memport.device("host"))) {
            assertThat(DRIVER.live()).as("only the copy").isOne();
            assertThat(staged.device()).isEqualTo(other);
            assertThat(elements(staged)).isEqualTo(elements(onHost)).isEqualTo(expected("[::2, 1:4]"));
            staged.copyFrom(new float[] {-1});
        }
        assertThat(numba.ask("elements(kept[-1])")).isEqualTo(expected(""));

        DRIVER.setPeerAccess(true);
        try (Region mapped = handle.open(memport, other)) {
            mapped.copyFrom(new float[] {-1});
        }
        assertThat(numba.ask("elements(kept[-1])")).startsWith("[0.0, -1.0, 2.0");
        try (Region onItsOwn = export("on_device(grid(), 1), device=1").open(memport)) {
            assertThat(onItsOwn.device()).isEqualTo(other);
        }
    }

    @Test
    void numbaStagesOnAnotherDeviceAndWritesThroughOnTheSame() {
        try (Region grid = count(gpu().allocate(96))) {
            View strided = VIEWS.get(2);
            assertThat(numba.ask("read(" + text(grid.slice(strided.offset(), strided.type())) + ", 1)"))
                    .isEqualTo(summary(strided));
            Region row = grid.slice(24, TensorType.of(FLOAT32, 2));
            numba.ask("zero(" + text(row) + ", 1)");
            assertThat(elements(row)).isEqualTo("[6.0, 7.0]");
            numba.ask("zero(" + text(row) + ")");
            assertThat(elements(row)).isEqualTo("[0.0, 0.0]");

            Region reversed = grid.withType(VIEWS.get(4).type());
            assertThat(IpcArrayHandle.of(reversed).handle().source())
                    .as("what would let Numba stage part of it")
                    .isEmpty();
        }
    }

    @Test
    void plainHandlesCrossBothWaysFromInsideAnAllocation() {
        NumbaContext context = context("arena");
        try (MemoryPointer pointer = context.memAlloc(96);
                MemoryPointer row = pointer.view(24, 48);
                Region _ = count(pointer.toRegion(gpu()))) {
            assertThat(numba.ask("read_bytes(" + text(context.ipcHandle(row).toPickle()) + ")"))
                    .isEqualTo(expected("[1]"));
        }
        IpcHandle theirs = IpcHandle.fromPickle(HEX.parseHex(numba.ask("export_bytes(on_device(grid())[2])")));
        assertThat(theirs.source()).contains(context.identity());
        try (Region region = theirs.open(memport)) {
            assertThat(elements(region.withType(TensorType.of(FLOAT32, 6)))).isEqualTo(expected("[2]"));
        }
    }

    @Test
    void arrayInterfaceDescriptionsMeanTheSameToBoth() {
        try (Region grid = count(gpu().allocate(96))) {
            for (View view : VIEWS) {
                String theirs =
                        numba.ask("pickle.dumps(on_device(grid())" + view.slice() + ".__cuda_array_interface__).hex()");
                CudaArrayInterface read = CudaArrayInterface.fromMap(Unpickler.load(HEX.parseHex(theirs), Map.class));
                long base = Long.parseLong(numba.ask("kept[-1].__cuda_array_interface__['data'][0]"));
                assertThat(read.type()).isEqualTo(view.type());
                assertThat(read.address() - read.type().originOffset()).isEqualTo(base + view.offset());

                Map<String, Object> ours = CudaArrayInterface.of(grid.slice(view.offset(), view.type()))
                        .toMap();
                assertThat(numba.ask("read_described(%s, %d, %s)".formatted(text(grid), grid.address(), dict(ours))))
                        .isEqualTo(expected(view.slice()));
            }
        }
    }

    private static String dict(Map<String, Object> map) {
        return map.toString()
                .replaceAll("(\\w+)=", "'$1': ")
                .replace("<f4", "'<f4'")
                .replace("[", "(")
                .replace("]", ",)")
                .replace("null", "None")
                .replace("false", "False");
    }

    private static IpcArrayHandle export(String arguments) {
        return IpcArrayHandle.fromPickle(HEX.parseHex(numba.ask("export(" + arguments + ")")));
    }

    private static String expected(String slice) {
        return numba.ask("grid()" + slice + ".ravel().tolist()");
    }

    private static String summary(View view) {
        return "float32" + Arrays.toString(view.type().shape()) + " "
                + Arrays.toString(view.type().strides()) + " " + expected(view.slice());
    }

    private static String text(Region region) {
        return text(IpcArrayHandle.of(region).toPickle());
    }

    private static String text(byte[] pickle) {
        return "'" + HEX.formatHex(pickle) + "'";
    }

    private static Region count(Region region) {
        float[] values = new float[24];
        for (int i = 0; i < values.length; i++) {
            values[i] = i;
        }
        region.copyFrom(values);
        return region;
    }

    /** Lists a region's floats in the order of their indices. */
    private static String elements(Region region) {
        TensorType type = region.type();
        float[] memory = new float[(int) region.size() / Float.BYTES];
        region.copyTo(memory);
        List<Float> values = new ArrayList<>();
        for (long i = 0; i < type.elementCount(); i++) {
            long at = type.originOffset();
            long rest = i;
            for (int axis = type.rank() - 1; axis >= 0; axis--) {
                at += (rest % type.dimension(axis)) * type.stride(axis);
                rest /= type.dimension(axis);
            }
            values.add(memory[(int) at / Float.BYTES]);
        }
        return values.toString();
    }
}
