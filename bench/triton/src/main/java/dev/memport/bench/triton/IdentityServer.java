package dev.memport.bench.triton;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.server.TritonServer;
import java.io.IOException;
import java.util.List;

/** Serves {@code identity} until its input ends, and prints its ports. */
final class IdentityServer {
    private IdentityServer() {}

    public static void main(String[] arguments) throws IOException {
        ModelConfig identity = new ModelConfig("identity", 0, floats("INPUT0"), floats("OUTPUT0"));
        try (Memport memport = Memport.open();
                TritonServer server = TritonServer.builder(memport)
                        .httpPort(0)
                        .grpcPort(0)
                        .allowClientSharedMemory(true)
                        .model(identity, request -> {
                            Region input = request.input("INPUT0");
                            input.copyTo(request.output("OUTPUT0", input.type().shape()));
                        })
                        .start()) {
            System.out.println(server.httpPort() + " " + server.grpcPort());
            System.in.readAllBytes();
        }
    }

    private static List<TensorSpec> floats(String name) {
        return List.of(TensorSpec.of(name, ElementType.FLOAT32, TensorSpec.ANY));
    }
}
