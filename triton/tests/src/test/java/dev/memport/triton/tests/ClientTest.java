package dev.memport.triton.tests;

import static dev.memport.ElementType.COMPLEX64;
import static dev.memport.ElementType.FLOAT32;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.INTERNAL;
import static dev.memport.triton.TritonException.Code.UNAVAILABLE;
import static dev.memport.triton.TritonException.Code.UNIMPLEMENTED;
import static dev.memport.triton.tests.Fixtures.assertAdds;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static dev.memport.triton.tests.Fixtures.copying;
import static dev.memport.triton.tests.Fixtures.floatsIn;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.catchThrowable;

import com.sun.net.httpserver.HttpServer;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TritonException;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import io.grpc.Metadata;
import io.grpc.ServerStreamTracer;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.security.KeyStore;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ClientTest {
    private static final InetSocketAddress ANY_PORT = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);

    @AutoClose
    private final Memport memport = Fixtures.memport();

    private final Pool pool = memport.device("host").pool(1 << 20);

    @ParameterizedTest
    @EnumSource
    void copiesOnlyIfAsked(Protocol protocol) {
        try (Server server = new OurServer(builder -> builder.allowClientSharedMemory(false));
                TritonClient strict = TritonClient.open(memport, protocol.url(server));
                TritonClient lenient = TritonClient.builder(memport, protocol.url(server))
                        .copyIfNotShared(true)
                        .open()) {
            assertFails(UNIMPLEMENTED, "start Triton with --allow-client-shm=true", () -> assertAdds(strict, pool, 1));
            assertAdds(lenient, pool, 2);
            assertAdds(lenient, pool, 3);
        }
    }

    @Test
    void refusesWhatTheProtocolCannotCarry() {
        try (Server server = new OurServer();
                TritonClient client = TritonClient.open(memport, Protocol.HTTP.url(server));
                Region four = floatsIn(pool, 1, 2, 3, 4)) {
            Map.of(
                            "C order", four.withType(TensorType.fortran(FLOAT32, 2, 2)),
                            "complex64", four.withType(TensorType.of(COMPLEX64, 2)))
                    .forEach((phrase, input) -> assertThatIllegalArgumentException()
                            .isThrownBy(() ->
                                    client.inferAsync(copying("identity", input).build()))
                            .withMessageContaining(phrase));
            InferRequest readOnly = InferRequest.builder("identity")
                    .input("INPUT0", four)
                    .output("OUTPUT0", four.asReadOnly())
                    .build();
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> client.infer(readOnly))
                    .withMessageContaining("read-only");
            for (String name : List.of("", "..", "a/b", "a b", "a?b", "é", "a\r\nb")) {
                assertThatIllegalArgumentException().isThrownBy(() -> client.unregister(SYSTEM, name));
            }
            assertThat(memport.stats().openRegions()).isEqualTo(1);
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "localhost:8000",
                "ftp://localhost",
                "http://",
                "grpc://localhost/x",
                "http://u:secret@localhost",
                "http://localhost:99999"
            })
    void explainsABadAddress(String url) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TritonClient.builder(memport, url))
                .withMessageContaining("http://HOST:8000")
                .withMessageNotContaining("secret");
    }

    @Test
    void explainsAnUnderscoreInAHostsName() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> TritonClient.builder(memport, "http://triton_server:8000"))
                .withMessageContaining("use an alias");
    }

    @ParameterizedTest
    @EnumSource
    void aServerThatShedsLoadCostsNoRegistration(Protocol protocol) {
        try (Server server = new OurServer(builder -> builder.model(OurServer.floats("full"), request -> {
                    throw new TritonException(UNAVAILABLE, "Exceeds maximum queue size");
                }));
                TritonClient client = TritonClient.open(memport, protocol.url(server));
                Region input = floatsIn(pool, 1)) {
            assertAdds(client, pool, 1);
            List<RegionStatus> before = client.status(SYSTEM);
            assertFails(
                    UNAVAILABLE,
                    "queue size",
                    () -> client.infer(copying("full", input).build()));
            assertAdds(client, pool, 2);
            assertThat(client.status(SYSTEM)).isEqualTo(before);
        }
    }

    @Test
    void refusesHeadersThatWouldChangeTheMessage() {
        InferRequest.Builder request = InferRequest.builder("identity");
        Map.of("x", "a\r\nb: c", "Content-Length", "1", "a b", "c", "grpc-timeout", "1S")
                .forEach((name, value) ->
                        assertThatIllegalArgumentException().isThrownBy(() -> request.header(name, value)));
    }

    @ParameterizedTest
    @EnumSource
    void aServerThatIsDownHoldsNothingAndIsUsedOnceItIsBack(Protocol protocol) {
        try (OurServer server = new OurServer();
                TritonClient client = TritonClient.open(memport, protocol.url(server))) {
            assertAdds(client, pool, 1);
            server.stop();
            assertFails(UNAVAILABLE, "", client::isLive);
            assertFails(UNAVAILABLE, protocol.url(server), () -> assertAdds(client, pool, 2));
            assertThat(memport.stats().openRegions())
                    .as("only the client's sign of life")
                    .isEqualTo(1);
            server.restart();
            assertAdds(client, pool, 3);
        }
    }

    @ParameterizedTest
    @EnumSource
    void closingTooSoonKeepsTheMemoryAndStillUnregisters(Protocol protocol) {
        try (Server server = new OurServer();
                TritonClient observer = TritonClient.open(memport, protocol.url(server))) {
            TritonClient client = TritonClient.builder(memport, protocol.url(server))
                    .closeTimeout(Duration.ofMillis(500))
                    .open();
            CompletableFuture<InferResult> running;
            try (Region input = floatsIn(pool, 1)) {
                running = client.inferAsync(copying("gated", input).build());
            }
            server.awaitRequestAtGate();
            client.close();
            assertThat(catchThrowable(running::join)).isNotNull();
            long held = memport.stats().openRegions();
            server.openGate();
            assertThat(held).isEqualTo(2);
            Await.until(
                    "the server lists nothing", () -> observer.status(SYSTEM).isEmpty());
        }
    }

    @Test
    void sendsHeadersAndThePathsPrefixOverHttp() throws IOException {
        List<String> seen = new CopyOnWriteArrayList<>();
        HttpServer server = stub(request -> {
            seen.add(request);
            return "200 {\"model_name\":\"m\"}";
        });
        try (TritonClient client = TritonClient.builder(memport, url(server) + "/triton/")
                .header("X-Who", "client")
                .open()) {
            client.isLive();
            client.infer(InferRequest.builder("m")
                            .version("2")
                            .header("x-who", "request")
                            .build())
                    .close();
            assertThat(seen)
                    .containsExactly("/triton/v2/health/live client", "/triton/v2/models/m/versions/2/infer request");
        } finally {
            server.stop(0);
        }
    }

    @Test
    void sendsHeadersOverGrpc() throws IOException {
        List<String> seen = new CopyOnWriteArrayList<>();
        io.grpc.Server server = NettyServerBuilder.forAddress(ANY_PORT)
                .addStreamTracerFactory(new ServerStreamTracer.Factory() {
                    @Override
                    public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
                        seen.add(headers.get(Metadata.Key.of("x-who", Metadata.ASCII_STRING_MARSHALLER)));
                        return new ServerStreamTracer() {};
                    }
                })
                .build()
                .start();
        try (TritonClient client = TritonClient.builder(memport, Protocol.GRPC.url(server.getPort()))
                .header("X-Who", "client")
                .open()) {
            assertFails(UNIMPLEMENTED, "ServerLive", client::isLive);
            assertFails(
                    UNIMPLEMENTED,
                    "ModelInfer",
                    () -> client.infer(
                            InferRequest.builder("m").header("x-who", "request").build()));
            assertThat(seen).containsExactly("client", "request");
        } finally {
            server.shutdownNow();
        }
    }

    @Test
    void theRetryOfABusyUnregisterIsBounded() throws IOException {
        List<String> seen = new CopyOnWriteArrayList<>();
        HttpServer server = stub(request -> {
            seen.add(request);
            return seen.size() == 3 ? "200 " : "500 {\"error\":\"Cannot unregister 'a', it is currently in use.\"}";
        });
        try (TritonClient patient = TritonClient.open(memport, url(server));
                TritonClient hasty = TritonClient.builder(memport, url(server))
                        .timeout(Duration.ofMillis(300))
                        .open()) {
            patient.unregister(SYSTEM, "a");
            assertThat(seen).hasSize(3);
            assertThat(catchThrowable(() -> hasty.unregister(SYSTEM, "a")))
                    .hasMessageFindingMatch("in use|within 300 ms");
        } finally {
            server.stop(0);
        }
    }

    @Test
    void aProxysTimeoutIsALostCallAndAFalseReplyIsRefused() throws IOException {
        List<String> seen = new CopyOnWriteArrayList<>();
        HttpServer server = stub(request -> {
            seen.add(request);
            if (request.contains("/slow/")) {
                return "504 <html>";
            }
            if (request.contains("/false/")) {
                return "200 {\"model_name\":\"m\",\"outputs\":[{\"name\":\"OUTPUT0\",\"datatype\":\"FP32\",\"shape\":[99]}]}";
            }
            return request.matches(".*/region/.*/status.*") ? "404 {\"error\":\"Unable to find it\"}" : "200 []";
        });
        try (TritonClient client = TritonClient.open(memport, url(server));
                Region input = floatsIn(pool, 1)) {
            assertFails(
                    INTERNAL,
                    "only 4 bytes",
                    () -> client.infer(copying("false", input).build()));
            assertThat(seen).noneMatch(request -> request.contains("/unregister"));
            assertFails(
                    UNAVAILABLE,
                    "HTTP 504",
                    () -> client.infer(copying("slow", input).build()));
            Await.until(
                    "the client unregisters", () -> seen.stream().anyMatch(request -> request.contains("/unregister")));
        } finally {
            server.stop(0);
        }
    }

    @Test
    void speaksTlsAndChecksTheServersName(@TempDir Path folder) throws Exception {
        SSLContext tls = selfSigned(folder.resolve("keys.p12"));
        try (Server server = new OurServer(builder -> builder.tls(tls))) {
            for (Protocol protocol : Protocol.values()) {
                String url = protocol.url(server).replace("://", "s://");
                try (TritonClient trusting =
                                TritonClient.builder(memport, url).tls(tls).open();
                        TritonClient stranger = TritonClient.open(memport, url);
                        TritonClient misled = TritonClient.builder(memport, url.replace("127.0.0.1", "localhost"))
                                .tls(tls)
                                .open()) {
                    assertAdds(trusting, pool, 1);
                    assertAdds(trusting, pool, 2);
                    assertFails(UNAVAILABLE, "certification path", stranger::isLive);
                    assertFails(UNAVAILABLE, "No answer", misled::isLive);
                }
                assertThatIllegalArgumentException()
                        .isThrownBy(() -> TritonClient.builder(memport, protocol.url(server))
                                .tls(tls)
                                .open());
            }
        }
    }

    private static SSLContext selfSigned(Path file) throws Exception {
        Child.run(new ProcessBuilder(
                System.getProperty("java.home") + "/bin/keytool",
                "-J-XX:TieredStopAtLevel=1",
                "-genkeypair",
                "-keyalg",
                "EC",
                "-dname",
                "CN=test",
                "-ext",
                "san=ip:127.0.0.1",
                "-storepass",
                "password",
                "-keystore",
                file.toString()));
        KeyStore store = KeyStore.getInstance(file.toFile(), "password".toCharArray());
        KeyManagerFactory keys = KeyManagerFactory.getInstance("PKIX");
        keys.init(store, "password".toCharArray());
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(store);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        return context;
    }

    /** Answers "PATH X-WHO" with "STATUS BODY". */
    private static HttpServer stub(Function<String, String> answers) throws IOException {
        HttpServer server = HttpServer.create(ANY_PORT, 0);
        server.createContext("/", exchange -> {
            try (exchange) {
                String answer = answers.apply(exchange.getRequestURI() + " "
                        + exchange.getRequestHeaders().getFirst("x-who"));
                exchange.sendResponseHeaders(Integer.parseInt(answer.substring(0, 3)), 0);
                exchange.getResponseBody().write(answer.substring(4).getBytes(UTF_8));
            }
        });
        server.start();
        return server;
    }

    private static String url(HttpServer server) {
        return Protocol.HTTP.url(server.getAddress().getPort());
    }
}
