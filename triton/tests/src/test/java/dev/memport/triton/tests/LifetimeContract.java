package dev.memport.triton.tests;

import static dev.memport.ElementType.FLOAT32;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.CANCELLED;
import static dev.memport.triton.TritonException.Code.DEADLINE_EXCEEDED;
import static dev.memport.triton.TritonException.Code.UNAVAILABLE;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static dev.memport.triton.tests.Fixtures.copying;
import static dev.memport.triton.tests.Fixtures.floats;
import static dev.memport.triton.tests.Fixtures.floatsIn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.memport.Memport;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.spi.Slab;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.triton.RegionRange;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** How long the client holds memory, with any server. */
abstract class LifetimeContract extends ClientContract {
    private static final int SLAB = 64 << 10;
    private static final Duration BRIEF = Duration.ofMillis(400);

    @ParameterizedTest
    @EnumSource
    void aTimeoutFailsTheCallerButKeepsTheMemory(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            Pool single = warmPool(client);
            try (Region both = single.allocate(SLAB)) {
                InferRequest request = halves("gated", both).timeout(BRIEF).build();
                assertFails(DEADLINE_EXCEEDED, "within 400 ms", () -> client.infer(request));
            }
            assertHeldUntilTheGateOpens(single);
            assertThat(client.status(SYSTEM))
                    .as("the call stayed open, so its name is still good")
                    .hasSize(1);
        }
    }

    @ParameterizedTest
    @EnumSource
    void cancellingKeepsTheMemory(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            Pool single = warmPool(client);
            CompletableFuture<InferResult> future = sendToGate(client, single);
            assertThat(future.cancel(true)).isTrue();
            assertHeldUntilTheGateOpens(single);
        }
    }

    @ParameterizedTest
    @EnumSource
    void anInterruptKeepsTheMemory(Protocol protocol) {
        try (TritonClient client = client(protocol)) {
            Pool single = warmPool(client);
            try (Region both = single.allocate(SLAB)) {
                FutureTask<InferResult> call = new FutureTask<>(
                        () -> client.infer(halves("gated", both).build()));
                Thread caller = Thread.ofPlatform().start(call);
                server().awaitRequestAtGate();
                caller.interrupt();
                assertFails(CANCELLED, "Interrupted", () -> rethrow(call));
            }
            assertHeldUntilTheGateOpens(single);
        }
    }

    @ParameterizedTest
    @EnumSource
    void aLostConnectionKeepsTheMemoryUntilTheServerUnlistsIt(Protocol protocol) throws IOException {
        try (Relay relay = new Relay(protocol.port(server()));
                TritonClient client = TritonClient.open(memport, protocol.url(relay.port()))) {
            Pool single = warmPool(client);
            CompletableFuture<InferResult> future = sendToGate(client, single);
            relay.cut();
            assertFails(UNAVAILABLE, "", () -> rethrow(future));
            for (int i = 0; i < 20; i++) {
                assertThat(client.status(SYSTEM)).hasSize(1);
            }
            assertHeldUntilTheGateOpens(single);
            assertThat(client.status(SYSTEM)).isEmpty();
            assertAdds(client, single, 1);
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingWaitsForRunningInferences(Protocol protocol) throws InterruptedException {
        TritonClient client = TritonClient.builder(memport, protocol.url(server()))
                .closeTimeout(Await.PATIENCE)
                .open();
        CompletableFuture<InferResult> future;
        try (Region input = floatsIn(pool, 9)) {
            future = client.inferAsync(copying("gated", input).build());
        }
        Thread closer = Thread.ofPlatform().start(client::close);
        server().awaitRequestAtGate();
        Await.until("close is waiting", () -> closer.getState() == Thread.State.TIMED_WAITING);
        assertThatIllegalStateException().isThrownBy(client::isLive);
        server().openGate();
        closer.join();
        try (InferResult result = future.join()) {
            assertThat(floats(result.output("OUTPUT0"))).containsExactly(9);
        }
    }

    @ParameterizedTest
    @EnumSource
    void unregisteringARegionInUseSucceedsInTheEnd(Protocol protocol) throws Exception {
        try (Region segment = memport.device("host").allocate(64);
                TritonClient client = client(protocol)) {
            client.registerSystem("busy", new String(Slab.of(segment).raw(), UTF_8), 0, 64);
            CompletableFuture<InferResult> running = client.inferAsync(InferRequest.builder("gated")
                    .input("INPUT0", TensorType.of(FLOAT32, 1), new RegionRange("busy", 0, 4))
                    .output("OUTPUT0", Encoding.BINARY)
                    .build());
            server().awaitRequestAtGate();
            FutureTask<Void> unregister = new FutureTask<>(() -> client.unregister(SYSTEM, "busy"), null);
            Thread.ofPlatform().start(unregister);
            for (int i = 0; i < 20; i++) {
                assertThat(client.status(SYSTEM)).hasSize(1);
            }
            server().openGate();
            running.join().close();
            unregister.get();
            Await.until("the region is gone", () -> client.status(SYSTEM).isEmpty());
        }
    }

    @Test
    void registersAgainAfterARestart() {
        try (TritonClient http = client(Protocol.HTTP);
                TritonClient grpc = client(Protocol.GRPC)) {
            assertAdds(http, pool, 1);
            assertAdds(grpc, pool, 2);
            server().restart();
            assertAdds(http, pool, 3);
            assertAdds(grpc, pool, 4);
        }
    }

    @Test
    void cleansUpAfterAKilledClientAndNoOther() {
        String namespace = Fixtures.uniqueName();
        try (TritonClient client = client(Protocol.GRPC);
                Child other = Child.start(Child.java(OtherClient.class, namespace, Protocol.HTTP.url(server())))) {
            assertThat(other.readLine()).isEqualTo("registered");
            List<String> others =
                    client.status(SYSTEM).stream().map(RegionStatus::name).toList();
            assertAdds(client, pool, 1);
            other.pause();
            assertThat(client.unregisterAbandoned()).isEmpty();
            other.kill();
            assertThat(client.unregisterAbandoned()).hasSize(2).containsExactlyInAnyOrderElementsOf(others);
            assertThat(client.status(SYSTEM)).hasSize(2);
            assertJudgesOnlyItsOwnSharedMemory(client, others.getFirst(), namespace);
        } finally {
            Memport.builder().namespace(namespace).open().close();
        }
    }

    /** A segment that is missing here says nothing of a client that sees another /dev/shm. */
    private void assertJudgesOnlyItsOwnSharedMemory(TritonClient client, String deadName, String namespace) {
        Memport.builder().namespace(namespace).open().close();
        try (Region one = memport.device("host").allocate(1);
                Region two = memport.device("host").allocate(1)) {
            String elsewhere = deadName.replaceFirst("\\.\\w+\\.memport-", ".elsewhere.memport-");
            client.registerSystem(deadName, new String(Slab.of(one).raw(), UTF_8), 0, 1);
            client.registerSystem(elsewhere, new String(Slab.of(two).raw(), UTF_8), 0, 1);
            assertThat(client.unregisterAbandoned()).containsExactly(deadName);
        }
    }

    static final class OtherClient {
        public static void main(String[] arguments) throws IOException {
            Memport memport = Memport.builder().namespace(arguments[0]).open();
            Pool pool = memport.device("host")
                    .poolBuilder(SLAB)
                    .idleTimeout(Duration.ofHours(1))
                    .open();
            Pool outputs = memport.device("host")
                    .poolBuilder(SLAB)
                    .idleTimeout(Duration.ofHours(1))
                    .open();
            assertAdds(
                    TritonClient.builder(memport, arguments[1])
                            .outputPool(outputs)
                            .open(),
                    pool,
                    1);
            System.out.println("registered");
            System.in.readAllBytes();
        }
    }

    /** A pool with room for one region, already registered so that the next call goes straight out. */
    private Pool warmPool(TritonClient client) {
        Pool single = memport.device("host")
                .poolBuilder(SLAB)
                .slabBytes(SLAB)
                .idleTimeout(Await.PATIENCE)
                .open();
        try (Region both = single.allocate(SLAB)) {
            client.infer(halves("identity", both).build()).close();
        }
        assertThat(hasRoom(single)).isTrue();
        return single;
    }

    private CompletableFuture<InferResult> sendToGate(TritonClient client, Pool single) {
        try (Region both = single.allocate(SLAB)) {
            CompletableFuture<InferResult> future =
                    client.inferAsync(halves("gated", both).build());
            server().awaitRequestAtGate();
            return future;
        }
    }

    private void assertHeldUntilTheGateOpens(Pool single) {
        server().awaitRequestAtGate();
        boolean reusedTooSoon = hasRoom(single);
        server().openGate();
        assertThat(reusedTooSoon)
                .as("memory was reused while the server had the request")
                .isFalse();
        Await.until("the memory is free", () -> hasRoom(single));
    }

    private static InferRequest.Builder halves(String model, Region both) {
        return InferRequest.builder(model)
                .input("INPUT0", both.slice(0, TensorType.of(FLOAT32, SLAB / 8)))
                .output("OUTPUT0", both.slice(SLAB / 2, SLAB / 2));
    }

    private static boolean hasRoom(Pool pool) {
        try {
            pool.allocate(SLAB).close();
            return true;
        } catch (OutOfSharedMemoryException full) {
            return false;
        }
    }

    private static void rethrow(Future<?> future) throws Throwable {
        try {
            future.get();
        } catch (ExecutionException e) {
            throw e.getCause();
        }
    }
}
