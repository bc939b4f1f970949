package dev.memport.triton.tests;

import static dev.memport.triton.MemoryKind.CUDA;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.INVALID_ARGUMENT;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static dev.memport.triton.tests.Fixtures.floats;
import static dev.memport.triton.tests.Fixtures.floatsIn;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.nio.file.Path;
import java.util.Collections;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** CUDA regions on the stand-in driver. No GPU takes part. */
class CudaIT {
    private static final CudaStandIn DRIVER = CudaStandIn.load();

    @AutoClose
    private static Server real;

    @AutoClose
    private static Child ours;

    private static String[] ourPorts;

    @BeforeAll
    static void start(@TempDir Path folder) {
        ours = Child.start(CudaStandIn.on(Child.java(OurServer.class)));
        String shim = folder.resolve("cudart_shim.so").toString();
        Child.run(new ProcessBuilder(
                "gcc",
                "-Wall",
                "-Wextra",
                "-Werror",
                "-shared",
                "-fPIC",
                "-isystem",
                CudaStandIn.headerFolder().toString(),
                "-o",
                shim,
                Fixtures.peer("cudart_shim.c").toString(),
                CudaStandIn.folder() + "/libcuda.so.1"));
        real = new RealServer(CudaStandIn::on, "--preload", shim, "simple", "identity");
        ourPorts = ours.readLine().split(" ", -1);
    }

    @AfterAll
    static void ourServerLeaksNothing() {
        ours.closeInput();
        assertThat(ours.awaitExit()).as(ours.errors()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void ourClientOnTheRealServer(Protocol protocol) {
        exercise(protocol.url(real));
    }

    @ParameterizedTest
    @EnumSource
    void ourClientOnOurServer(Protocol protocol) {
        exercise(protocol.url(ourPort(protocol)));
    }

    @ParameterizedTest
    @EnumSource
    void tritonclientOnOurServer(Protocol protocol) {
        ProcessBuilder client =
                Fixtures.python("tritonclient", "stock_client.py", protocol, ourPort(protocol), "cuda", "/unused");
        // tritonclient frees its memory only when Python collects it.
        client.environment().put("CUDA_STAND_IN_ALLOW_LEAKS", "1");
        StockClientsIT.assertTritonclientPasses(CudaStandIn.on(client));
    }

    private static int ourPort(Protocol protocol) {
        return Integer.parseInt(ourPorts[protocol.ordinal()]);
    }

    private static void exercise(String url) {
        try (Memport memport = Fixtures.memport();
                TritonClient client = TritonClient.open(memport, url);
                Pool gpu = memport.device("cuda:0").pool(16 << 20);
                Pool host = memport.device("host").pool(1 << 20)) {
            assertAdds(client, gpu, 1);
            assertAdds(client, gpu, 2);
            assertThat(client.status(CUDA))
                    .hasSize(2)
                    .extracting(RegionStatus::deviceId)
                    .containsOnly(0L);
            assertThat(client.status(SYSTEM)).isEmpty();
            try (Region input = floatsIn(gpu, 1, 2, 3);
                    Region output = host.allocate(12);
                    InferResult result = client.infer(InferRequest.builder("identity")
                            .input("INPUT0", input)
                            .output("OUTPUT0", output)
                            .build())) {
                assertThat(floats(result.output("OUTPUT0"))).containsExactly(1, 2, 3);
                assertFails(INVALID_ARGUMENT, "with the same GPU", () -> client.registerCuda("x", new byte[64], 0, 64));
            }
            waitsForQueuedWork(client, gpu);
            registersByHand(memport, client);
            unregistersBeforeTheMemoryIsFreed(memport, client);
        }
        assertThat(DRIVER.takeViolations()).isZero();
    }

    /** The stand-in runs queued work only when something waits for it. */
    private static void waitsForQueuedWork(TritonClient client, Pool gpu) {
        try (Region input = floatsIn(gpu, 1);
                Arena arena = Arena.ofConfined()) {
            MemorySegment context = arena.allocate(JAVA_LONG);
            driver("cuDevicePrimaryCtxRetain", context.address(), 0);
            driver("cuCtxSetCurrent", context.get(JAVA_LONG, 0));
            driver("cuMemsetD8Async", input.address(), 0x40, Float.BYTES, 0);
            driver("cuDevicePrimaryCtxRelease_v2", 0);
            input.orderAfter(0);
            try (InferResult result =
                    client.infer(Fixtures.copying("identity", input).build())) {
                assertThat(Fixtures.ints(result.output("OUTPUT0"))).containsExactly(0x40404040);
            }
        }
    }

    private static void driver(String function, long... arguments) {
        MemoryLayout[] longs = Collections.nCopies(arguments.length, JAVA_LONG).toArray(MemoryLayout[]::new);
        MethodHandle call = Linker.nativeLinker()
                .downcallHandle(
                        SymbolLookup.libraryLookup("libcuda.so.1", Arena.global())
                                .findOrThrow(function),
                        FunctionDescriptor.of(JAVA_INT, longs));
        assertThatCode(() -> assertThat(call.invokeWithArguments(
                                LongStream.of(arguments).boxed().toList()))
                        .isEqualTo(0))
                .doesNotThrowAnyException();
    }

    private static void registersByHand(Memport memport, TritonClient client) {
        try (Region own = memport.device("cuda:0").allocate(64)) {
            client.registerCuda("mine", Slab.of(own).raw(), 0, 64);
            assertThat(client.status(CUDA, "mine")).isEqualTo(new RegionStatus("mine", CUDA, "", 0, 0, 64));
            client.unregister(CUDA, "mine");
        }
    }

    private static void unregistersBeforeTheMemoryIsFreed(Memport memport, TritonClient client) {
        client.unregisterAll(CUDA);
        try (Pool brief = memport.device("cuda:0").pool(16 << 20);
                Region input = floatsIn(brief, 5)) {
            client.infer(InferRequest.builder("identity")
                            .input("INPUT0", input)
                            .output("OUTPUT0", Encoding.BINARY)
                            .build())
                    .close();
            assertThat(client.status(CUDA)).hasSize(1);
        }
        Await.until("the server lists no CUDA region", () -> client.status(CUDA).isEmpty());
    }
}
