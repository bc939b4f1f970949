package dev.memport.cli;

import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import dev.memport.triton.TritonException;
import dev.memport.triton.server.TritonServer;
import dev.memport.triton.server.samples.SampleModels;
import java.net.InetAddress;
import java.time.Duration;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "serve",
        description = {
            "Serve two sample models to Triton clients, on loopback.",
            "`simple` adds and subtracts two INT32[16] inputs, in batches of up to 8. `identity` copies FP32 of any"
                    + " length from INPUT0 to OUTPUT0. When interrupted, it first answers the requests that it has."
        },
        footerHeading = "%nExample:%n",
        footer = "  memport serve --allow-client-shm --http-port 0 --grpc-port 0")
final class ServeCommand implements Action {
    private static final int LAST_PORT = 65_535;

    @Option(names = "--http-port", paramLabel = "P", description = "0 takes any free port. Default: 8000.")
    private int httpPort = 8000;

    @Option(names = "--grpc-port", paramLabel = "P", description = "0 takes any free port. Default: 8001.")
    private int grpcPort = 8001;

    @Option(
            names = "--allow-client-shm",
            arity = "0..1",
            paramLabel = "true|false",
            description = "Let clients register shared memory: any segment that this user can open.")
    private boolean allowClientShm;

    @Option(names = "--delay-ms", paramLabel = "N", description = "Delay each inference. Default: 0.")
    private int delayMillis;

    @Override
    public void run(Context context) throws InterruptedException {
        requireWithin("--http-port", httpPort, LAST_PORT);
        requireWithin("--grpc-port", grpcPort, LAST_PORT);
        requireWithin("--delay-ms", delayMillis, Integer.MAX_VALUE);
        String host = InetAddress.getLoopbackAddress().getHostAddress();
        try (TritonServer server = start(context)) {
            context.streams.print(
                    "http://" + host + ":" + server.httpPort() + "\ngrpc://" + host + ":" + server.grpcPort());
            context.streams.hint("Serving simple and identity. Ctrl-C stops.");
            Thread.sleep(Long.MAX_VALUE);
        }
    }

    private TritonServer start(Context context) {
        try {
            return SampleModels.addTo(TritonServer.builder(context.memport()), Duration.ofMillis(delayMillis))
                    .httpPort(httpPort)
                    .grpcPort(grpcPort)
                    .allowClientSharedMemory(allowClientShm)
                    .start();
        } catch (TritonException e) {
            throw new Failure(Status.UNAVAILABLE, String.valueOf(e.getMessage()));
        }
    }

    private static void requireWithin(String option, int value, int most) {
        if (value < 0 || value > most) {
            throw new Failure(Status.BAD_INPUT, option + " takes 0 to " + most + ", not " + value + ".");
        }
    }
}
