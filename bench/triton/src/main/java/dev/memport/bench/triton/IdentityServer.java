package dev.memport.bench.triton;

import dev.memport.Memport;
import dev.memport.triton.server.TritonServer;
import dev.memport.triton.server.samples.SampleModels;
import java.io.IOException;
import java.time.Duration;

/** Serves {@code identity} until its input ends, and prints its ports. */
final class IdentityServer {
    private IdentityServer() {}

    public static void main(String[] arguments) throws IOException {
        try (Memport memport = Memport.open();
                TritonServer server = SampleModels.addTo(TritonServer.builder(memport), Duration.ZERO)
                        .httpPort(0)
                        .grpcPort(0)
                        .allowClientSharedMemory(true)
                        .start()) {
            System.out.println(server.httpPort() + " " + server.grpcPort());
            System.in.readAllBytes();
        }
    }
}
