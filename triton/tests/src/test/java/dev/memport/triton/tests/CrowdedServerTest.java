package dev.memport.triton.tests;

import static dev.memport.triton.TritonException.Code.UNAVAILABLE;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.tck.support.Await;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** A server with room for one request of each protocol. */
class CrowdedServerTest {
    @AutoClose
    private final Memport memport = Fixtures.memport();

    @AutoClose
    private final Server server = new OurServer(builder -> builder.maxRequests(1));

    @Test
    void anIdleConnectionDoesNotLockOutANewClient() {
        try (TritonClient idle = client(Protocol.HTTP)) {
            assertThat(idle.isLive()).isTrue();
            try (TritonClient newcomer = client(Protocol.HTTP)) {
                assertThat(newcomer.isLive()).isTrue();
            }
            assertThat(idle.isLive()).isTrue();
        }
    }

    @Test
    void anActiveConnectionMakesRoomAndLosesNoRequest() throws Exception {
        AtomicBoolean stop = new AtomicBoolean();
        AtomicInteger answers = new AtomicInteger();
        try (TritonClient active = client(Protocol.HTTP)) {
            FutureTask<Void> steady = new FutureTask<>(() -> {
                while (!stop.get() && active.isLive()) {
                    answers.incrementAndGet();
                }
                return null;
            });
            Thread.ofPlatform().start(steady);
            try {
                for (int i = 0; i < 10; i++) {
                    int before = answers.get();
                    Await.until("the first client is served", () -> answers.get() > before || steady.isDone());
                    try (TritonClient newcomer = client(Protocol.HTTP)) {
                        assertThat(newcomer.isLive()).isTrue();
                    }
                }
            } finally {
                stop.set(true);
            }
            steady.get();
        }
    }

    @Test
    void asManyGrpcCallsAgainWaitAndTheRestAreRefused() {
        try (Region input = Fixtures.floatsIn(memport.device("host").pool(1 << 20), 1);
                TritonClient first = client(Protocol.GRPC);
                TritonClient second = client(Protocol.GRPC);
                TritonClient third = client(Protocol.GRPC)) {
            CompletableFuture<InferResult> running = first.inferAsync(copied("gated", input));
            server.awaitRequestAtGate();
            CompletableFuture<InferResult> one = second.inferAsync(copied("identity", input));
            CompletableFuture<InferResult> other = third.inferAsync(copied("identity", input));
            Await.until("one call has ended", () -> one.isDone() || other.isDone());
            CompletableFuture<InferResult> refused = one.isDone() ? one : other;
            CompletableFuture<InferResult> waiting = one.isDone() ? other : one;
            server.openGate();
            assertFails(UNAVAILABLE, "limit of 1 requests", () -> {
                throw refused.exceptionNow();
            });
            running.join().close();
            waiting.join().close();
        }
    }

    private TritonClient client(Protocol protocol) {
        return TritonClient.open(memport, protocol.url(server));
    }

    private static InferRequest copied(String model, Region input) {
        return InferRequest.builder(model)
                .input("INPUT0", input, Encoding.BINARY)
                .build();
    }
}
