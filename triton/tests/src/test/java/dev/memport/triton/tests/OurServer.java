package dev.memport.triton.tests;

import static dev.memport.ElementType.BYTE_STRING;
import static dev.memport.ElementType.FLOAT32;
import static dev.memport.triton.TensorSpec.ANY;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.tck.support.Await;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.server.Inference;
import dev.memport.triton.server.TritonServer;
import dev.memport.triton.server.samples.SampleModels;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/** memport's server, with the models that real_server.py gives NVIDIA's. */
final class OurServer implements Server {
    static final List<ElementType> ECHOED = Stream.of(
                    "BOOL INT8 UINT8 INT16 UINT16 INT32 UINT32 INT64 UINT64 FP16 FP32 FP64 BYTES".split(" ", -1))
            .map(Tensors::elementType)
            .toList();

    private final Memport memport = Fixtures.memport();
    private final Semaphore gate = new Semaphore(0);
    private final TritonServer.Builder builder;
    private TritonServer server;

    OurServer() {
        this(builder -> builder);
    }

    OurServer(UnaryOperator<TritonServer.Builder> settings) {
        ModelConfig echo = new ModelConfig("echo", 0, echoed("INPUT_"), echoed("OUTPUT_"));
        builder = settings.apply(SampleModels.addTo(TritonServer.builder(memport), Duration.ZERO)
                .httpPort(0)
                .grpcPort(0)
                .allowClientSharedMemory(true)
                .drainTimeout(Await.PATIENCE)
                .model(echo, request -> echo.inputs().forEach(input -> echo(request, input.name())))
                .model(floats("gated"), request -> {
                    gate.acquire();
                    echo(request, "INPUT0");
                }));
        server = builder.start();
    }

    /** Serves in a process of its own, as CUDA needs, until its input ends. Prints its ports. */
    public static void main(String[] arguments) throws IOException {
        try (OurServer server = new OurServer(builder -> builder.drainTimeout(Duration.ZERO))) {
            System.out.println(server.httpPort() + " " + server.grpcPort());
            System.in.readAllBytes();
        }
    }

    static ModelConfig floats(String name) {
        return new ModelConfig(
                name,
                0,
                List.of(TensorSpec.of("INPUT0", FLOAT32, ANY)),
                List.of(TensorSpec.of("OUTPUT0", FLOAT32, ANY)));
    }

    static void echo(Inference request, String name) {
        Region input = request.input(name);
        String output = name.replace("INPUT", "OUTPUT");
        long[] shape = input.type().shape();
        input.copyTo(
                input.type().elementType() == BYTE_STRING
                        ? request.byteStringOutput(output, input.size(), shape)
                        : request.output(output, shape));
    }

    private static List<TensorSpec> echoed(String prefix) {
        return ECHOED.stream()
                .map(type -> TensorSpec.of(prefix + Tensors.datatype(type), type, ANY))
                .toList();
    }

    @Override
    public int httpPort() {
        return server.httpPort();
    }

    @Override
    public int grpcPort() {
        return server.grpcPort();
    }

    @Override
    public void awaitRequestAtGate() {
        Await.until("a request is at the gate", gate::hasQueuedThreads);
    }

    @Override
    public void openGate() {
        gate.release();
    }

    void stop() {
        server.close();
    }

    @Override
    public void restart() {
        stop();
        server = builder.httpPort(httpPort()).grpcPort(grpcPort()).start();
    }

    @Override
    public void close() {
        server.close();
        memport.close();
    }
}
