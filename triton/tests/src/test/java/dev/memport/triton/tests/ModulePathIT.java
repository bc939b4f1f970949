package dev.memport.triton.tests;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.support.Child;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import dev.memport.triton.server.TritonServer;
import java.io.File;
import java.nio.file.Path;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The artifacts as modules, with only the libraries that each use needs. */
class ModulePathIT {
    private static final String HTTP_CLIENT =
            "memport-(api|spi-posix|triton-protocol|triton-client)|jackson-core|httpcore5";
    private static final String EVERYTHING =
            HTTP_CLIENT + "|memport-triton-.*|grpc-.*|protobuf-java|guava|failureaccess|perfmark-api|gson";

    @Test
    void anHttpClientNeedsNeitherGrpcNorAServer() {
        try (Server server = new OurServer()) {
            assertThat(run(HTTP_CLIENT, "client", Client.class, Protocol.HTTP.url(server), Protocol.GRPC.url(server)))
                    .startsWith("float32[2]\n")
                    .contains("add dev.memport:memport-triton-grpc");
        }
    }

    @Test
    void serverAndGrpcWorkAsModules() {
        assertThat(run(EVERYTHING, "client,dev.memport.triton.server", Both.class))
                .isEqualTo("float32[2]\nfloat32[2]");
    }

    private static String run(String artifacts, String modules, Class<?> main, String... arguments) {
        List<String> classPath = List.of(System.getProperty("java.class.path").split(File.pathSeparator, -1));
        String jars = classPath.stream()
                .filter(entry -> Path.of(entry).getFileName().toString().matches("(" + artifacts + ")-[0-9].*\\.jar"))
                .collect(Collectors.joining(File.pathSeparator));
        ProcessBuilder java = Child.java(main, arguments);
        java.command().set(java.command().indexOf("-cp") + 1, "target/test-classes");
        String nativeModules = "--enable-native-access=dev.memport,io.grpc.netty.shaded";
        java.command().addAll(1, List.of("-p", jars, "--add-modules=dev.memport.triton." + modules, nativeModules));
        return Child.run(java);
    }

    static final class Client {
        public static void main(String... urls) {
            try (Memport memport = Memport.builder()
                            .namespace(UUID.randomUUID().toString())
                            .open();
                    Region input = memport.device("host").allocate(TensorType.of(ElementType.FLOAT32, 2))) {
                InferRequest request = InferRequest.builder("identity")
                        .input("INPUT0", input)
                        .output("OUTPUT0", 8)
                        .build();
                for (String url : urls) {
                    try (TritonClient client = TritonClient.open(memport, url);
                            InferResult result = client.infer(request)) {
                        System.out.println(result.output("OUTPUT0").type());
                    } catch (IllegalArgumentException e) {
                        System.out.println(e.getMessage());
                    }
                }
            }
        }
    }

    static final class Both {
        public static void main(String[] arguments) {
            List<TensorSpec> tensors = Stream.of("INPUT0", "OUTPUT0")
                    .map(name -> TensorSpec.of(name, ElementType.FLOAT32, 2))
                    .toList();
            try (Memport memport = Memport.builder()
                            .namespace(UUID.randomUUID().toString())
                            .open();
                    TritonServer server = TritonServer.builder(memport)
                            .httpPort(0)
                            .grpcPort(0)
                            .allowClientSharedMemory(true)
                            .model(
                                    new ModelConfig("identity", 0, tensors.subList(0, 1), tensors.subList(1, 2)),
                                    request -> request.output("OUTPUT0", 2))
                            .start()) {
                Client.main("http://127.0.0.1:" + server.httpPort(), "grpc://127.0.0.1:" + server.grpcPort());
            }
        }
    }
}
