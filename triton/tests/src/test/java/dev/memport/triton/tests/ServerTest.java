package dev.memport.triton.tests;

import static dev.memport.ElementType.FLOAT32;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.DEADLINE_EXCEEDED;
import static dev.memport.triton.TritonException.Code.INTERNAL;
import static dev.memport.triton.TritonException.Code.INVALID_ARGUMENT;
import static dev.memport.triton.TritonException.Code.PERMISSION_DENIED;
import static dev.memport.triton.TritonException.Code.UNAVAILABLE;
import static dev.memport.triton.TritonException.Code.UNIMPLEMENTED;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static dev.memport.triton.tests.Fixtures.copying;
import static dev.memport.triton.tests.Fixtures.floats;
import static dev.memport.triton.tests.Fixtures.floatsIn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.tck.support.Await;
import dev.memport.triton.RegionRange;
import dev.memport.triton.TritonException;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import dev.memport.triton.server.Model;
import dev.memport.triton.server.TritonServer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ServerTest {
    @AutoClose
    private final Memport memport = Fixtures.memport();

    private final Pool pool = memport.device("host").pool(1 << 20);

    @ParameterizedTest
    @EnumSource
    void clientMemoryIsOffByDefault(Protocol protocol) {
        try (TritonServer server =
                        TritonServer.builder(memport).httpPort(0).grpcPort(0).start();
                TritonClient client = TritonClient.open(
                        memport, protocol.url(protocol == Protocol.HTTP ? server.httpPort() : server.grpcPort()))) {
            assertFails(
                    UNIMPLEMENTED, "Client shared memory is disabled", () -> client.registerSystem("a", "/a", 0, 1));
            assertFails(UNIMPLEMENTED, "disabled", () -> client.registerCuda("a", new byte[64], 0, 1));
            assertFails(UNIMPLEMENTED, "disabled", () -> client.unregisterAll(SYSTEM));
            assertThat(client.status(SYSTEM)).isEmpty();
            assertThat(client.serverMetadata().extensions())
                    .containsExactly("binary_tensor_data", "model_configuration");
        }
    }

    @Test
    void listensOnLoopbackAndNamesAPortThatIsTaken() throws IOException {
        try (Server server = new OurServer()) {
            String sockets = Files.readString(Path.of("/proc/net/tcp"))
                    + (Files.exists(Path.of("/proc/net/tcp6")) ? Files.readString(Path.of("/proc/net/tcp6")) : "");
            assertThat(sockets)
                    .containsPattern("0100007F:%04X 0+:0000 0A".formatted(server.httpPort()))
                    .containsPattern("0100007F:%04X 0+:0000 0A".formatted(server.grpcPort()));
            TritonServer.Builder second =
                    TritonServer.builder(memport).httpPort(0).grpcPort(server.grpcPort());
            assertFails(UNAVAILABLE, "gRPC on 127.0.0.1 port " + server.grpcPort(), second::start);
        }
    }

    @Test
    void aModelWorksInTheClientsOwnMemory() {
        AtomicReference<Region> seen = new AtomicReference<>();
        try (Region input = floatsIn(pool, 1);
                Region output = floatsIn(pool, 0);
                Server server = serving(request -> {
                    seen.set(request.input("INPUT0"));
                    input.copyFrom(new float[] {2});
                    OurServer.echo(request, "INPUT0");
                    assertThat(floats(output)).containsExactly(2);
                    assertThat(seen.get().isReadOnly()).isTrue();
                    assertThat(request.parameters()).isEqualTo(Map.of("s", "x", "n", 3L, "f", 0.5, "b", true));
                })) {
            for (Protocol protocol : Protocol.values()) {
                try (TritonClient client = TritonClient.open(memport, protocol.url(server))) {
                    client.infer(InferRequest.builder("custom")
                                    .input("INPUT0", input)
                                    .output("OUTPUT0", output)
                                    .parameter("s", "x")
                                    .parameter("n", 3)
                                    .parameter("f", 0.5)
                                    .parameter("b", true)
                                    .build())
                            .close();
                    assertThat(seen.get().isOpen()).isFalse();
                }
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void aFailingModelFailsOnlyItsRequestAndTellsNoSecrets(Protocol protocol) {
        try (Server server = serving(request -> {
                    switch (request.id()) {
                        case "typed" -> throw new TritonException(PERMISSION_DENIED, "not you");
                        case "other" -> throw new IOException("secret");
                        case "late" -> throw new TritonException(DEADLINE_EXCEEDED, "too late");
                        case "error" -> throw new OutOfMemoryError("secret");
                        default -> {}
                    }
                });
                TritonClient client = TritonClient.open(memport, protocol.url(server));
                Region input = floatsIn(pool, 1)) {
            assertFails(
                    PERMISSION_DENIED,
                    "not you",
                    () -> client.infer(copying("custom", input).id("typed").build()));
            assertThat(catchThrowable(() ->
                            client.infer(copying("custom", input).id("other").build())))
                    .hasMessage("model 'custom' failed with java.io.IOException; see the server's log");
            assertFails(
                    INTERNAL,
                    "too late",
                    () -> client.infer(copying("custom", input).id("late").build()));
            assertFails(
                    INTERNAL,
                    "model 'custom' failed with java.lang.OutOfMemoryError;",
                    () -> client.infer(copying("custom", input).id("error").build()));
            assertFails(
                    INTERNAL,
                    "did not make output 'OUTPUT0'",
                    () -> client.infer(copying("custom", input).build()));
            assertAdds(client, pool, 1);
        }
    }

    @Test
    void clientsCannotSeeTheServersOwnMemory() {
        AtomicReference<String> scratchKey = new AtomicReference<>();
        try (Server server = serving(request -> {
                    Region output = request.output("OUTPUT0", 2);
                    scratchKey.set(new String(Slab.of(output).raw(), UTF_8));
                    if (request.id().equals("write")) {
                        output.copyFrom(request.input("INPUT0"));
                    }
                });
                TritonClient client = TritonClient.open(memport, Protocol.HTTP.url(server));
                Region input = floatsIn(pool, 7, 8)) {
            InferRequest.Builder request =
                    InferRequest.builder("custom").input("INPUT0", input).output("OUTPUT0", Encoding.BINARY);
            client.infer(request.id("write").build()).close();
            try (InferResult unwritten = client.infer(request.id("skip").build())) {
                assertThat(floats(unwritten.output("OUTPUT0"))).containsExactly(0, 0);
            }
            assertFails(INVALID_ARGUMENT, "does not allow", () -> client.registerSystem("a", "/" + scratchKey, 0, 8));
        }
    }

    @ParameterizedTest
    @EnumSource
    void aClientThatTruncatesOrUnlinksFailsOnlyItself(Protocol protocol) throws IOException {
        int half = 1 << 20;
        Path file = Path.of("/dev/shm", Fixtures.uniqueName());
        try (Server server = serving(request -> {
                    if (request.id().contains("truncate")) {
                        Files.write(file, new byte[1]);
                    }
                    if (request.id().contains("unlink")) {
                        Files.delete(file);
                    }
                    OurServer.echo(request, "INPUT0");
                });
                TritonClient client = TritonClient.open(memport, protocol.url(server))) {
            InferRequest.Builder request = InferRequest.builder("custom")
                    .input("INPUT0", TensorType.of(FLOAT32, half / 4), new RegionRange("a", 0, half))
                    .output("OUTPUT0", new RegionRange("a", half, half));
            for (String mischief : new String[] {"truncate", "truncate and unlink", "unlink"}) {
                Files.write(file, new byte[2 * half]);
                client.registerSystem("a", "/" + file.getFileName(), 0, 2L * half);
                if (mischief.contains("truncate")) {
                    assertFails(
                            INVALID_ARGUMENT,
                            "was truncated",
                            () -> client.infer(request.id(mischief).build()));
                    assertFails(
                            INVALID_ARGUMENT,
                            "was truncated",
                            () -> client.infer(request.id("").build()));
                } else {
                    client.infer(request.id(mischief).build()).close();
                }
                assertAdds(client, pool, 1);
                client.unregister(SYSTEM, "a");
            }
        } finally {
            Files.deleteIfExists(file);
        }
    }

    @ParameterizedTest
    @EnumSource
    void limitsBodiesAndScratchMemory(Protocol protocol) {
        try (Server server =
                        new OurServer(builder -> builder.maxBodyBytes(300_000).scratchBytes(256 << 10));
                TritonClient client = TritonClient.open(memport, protocol.url(server));
                Region large = floatsIn(pool, new float[100_000])) {
            assertFails(INVALID_ARGUMENT, "300000", () -> client.infer(binary(large)));
            Region tooLargeTwice = large.slice(0, TensorType.of(FLOAT32, 50_000));
            assertFails(UNAVAILABLE, "scratchBytes", () -> client.infer(binary(tooLargeTwice)));
            assertAdds(client, pool, 1);
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingDrainsRequests(Protocol protocol) throws InterruptedException {
        try (Server server = new OurServer();
                TritonClient client = TritonClient.open(memport, protocol.url(server));
                Region input = floatsIn(pool, 6)) {
            CompletableFuture<InferResult> running =
                    client.inferAsync(copying("gated", input).build());
            server.awaitRequestAtGate();
            Thread closer = Thread.ofPlatform().start(server::close);
            Await.until("new calls are refused", () -> catchThrowable(client::isReady) != null);
            server.openGate();
            try (InferResult result = running.join()) {
                assertThat(floats(result.output("OUTPUT0"))).containsExactly(6);
            }
            closer.join();
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingGivesUpOnAModelThatNeverReturns(Protocol protocol) {
        try (Server server = new OurServer(builder -> builder.drainTimeout(Duration.ZERO));
                TritonClient client = TritonClient.open(memport, protocol.url(server));
                Region input = floatsIn(pool, 6)) {
            CompletableFuture<InferResult> running = client.inferAsync(InferRequest.builder("gated")
                    .input("INPUT0", input, Encoding.BINARY)
                    .build());
            server.awaitRequestAtGate();
            server.close();
            assertThat(catchThrowable(running::join)).hasCauseInstanceOf(TritonException.class);
        }
    }

    @ParameterizedTest
    @EnumSource
    void aFailureOfTheServerItselfIsStillAnswered(Protocol protocol) {
        Memport closedTooSoon = Fixtures.memport();
        try (TritonServer server = TritonServer.builder(closedTooSoon)
                        .httpPort(0)
                        .grpcPort(0)
                        .allowClientSharedMemory(true)
                        .start();
                TritonClient client = TritonClient.open(
                        memport, protocol.url(protocol == Protocol.HTTP ? server.httpPort() : server.grpcPort()))) {
            closedTooSoon.close();
            assertFails(
                    INTERNAL,
                    "the server failed with java.lang.IllegalStateException",
                    () -> client.registerSystem("a", "/" + Fixtures.uniqueName(), 0, 1));
            assertThat(client.isLive()).isTrue();
        }
    }

    private static InferRequest binary(Region input) {
        return InferRequest.builder("identity")
                .input("INPUT0", input, Encoding.BINARY)
                .build();
    }

    private static Server serving(Model model) {
        return new OurServer(builder -> builder.model(OurServer.floats("custom"), model));
    }
}
