package dev.memport.bench.triton;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.bench.triton.Case.Side;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import dev.memport.triton.client.Encoding;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.lang.foreign.Arena;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Both servers and both clients, each in a process of its own; this one is memport's client. */
final class Peers implements AutoCloseable {
    private static final int PERF_ANALYZER_REQUESTS = 2000;
    private static final Pattern MEAN_LATENCY = Pattern.compile("Avg latency: ([0-9]+) usec");

    private final Memport memport = Memport.open();
    private final Pool inputs = pool();
    private final Pool outputs = pool();
    private final List<Child> children = new ArrayList<>();
    private final Map<String, TritonClient> clients = new HashMap<>();
    private final String[] nvidiaPorts;
    private final String[] memportPorts;
    private final Child python;

    Peers() {
        nvidiaPorts = ports(python("triton-server", "triton/tests/peers/real_server.py", "identity"));
        ProcessBuilder server = Child.java(IdentityServer.class);
        server.command().removeIf(flag -> flag.startsWith("-XX:"));
        memportPorts = ports(server);
        python = start(python("tritonclient", "bench/triton/python_client.py", nvidiaPorts[0], nvidiaPorts[1]));
    }

    double requestsPerSecond(Case timed, Duration duration) {
        if (timed.client() == Side.PERF_ANALYZER) {
            return perfAnalyzer(timed);
        }
        if (timed.client() == Side.NVIDIA) {
            String order = timed.protocol() + " " + timed.mode() + " " + timed.bytes() + " " + duration.toMillis();
            return Double.parseDouble(python.ask(order));
        }
        TritonClient client = client(timed);
        try (Region input = inputs.allocate(TensorType.of(ElementType.FLOAT32, timed.bytes() / Float.BYTES))) {
            byte[] contents = new byte[timed.bytes()];
            ThreadLocalRandom.current().nextBytes(contents);
            input.copyFrom(contents);
            check(client.infer(request(timed, input)), input);
            long start = System.nanoTime();
            long count = 0;
            long elapsed;
            do {
                client.infer(request(timed, input)).close();
                count++;
                elapsed = System.nanoTime() - start;
            } while (elapsed < duration.toNanos());
            return count * 1e9 / elapsed;
        }
    }

    @Override
    public void close() {
        clients.values().forEach(TritonClient::close);
        for (Child child : children.reversed()) {
            child.closeInput();
            child.awaitExit();
        }
        memport.close();
    }

    private static InferRequest request(Case timed, Region input) {
        InferRequest.Builder request = InferRequest.builder("identity");
        return timed.shared()
                ? request.input("INPUT0", input).output("OUTPUT0", input.size()).build()
                : request.input("INPUT0", input, Encoding.BINARY).build();
    }

    private static void check(InferResult result, Region input) {
        try (result;
                Arena arena = Arena.ofConfined()) {
            if (result.output("OUTPUT0").segment(arena).mismatch(input.segment(arena)) >= 0) {
                throw new IllegalStateException("identity returned other bytes than it was sent");
            }
        }
    }

    /** Its throughput counts whole seconds, so the rate comes from its mean latency. */
    private double perfAnalyzer(Case timed) {
        String report = Child.run(new ProcessBuilder(
                Needs.checkout().resolve("triton/tests/peers/perf-analyzer").toString(),
                "-m",
                "identity",
                "-i",
                timed.protocol(),
                "-u",
                address(timed),
                "--shape=INPUT0:" + timed.bytes() / Float.BYTES,
                "--shared-memory=system",
                "--request-count=" + PERF_ANALYZER_REQUESTS));
        Matcher latency = MEAN_LATENCY.matcher(report);
        if (!report.contains("Request count: " + PERF_ANALYZER_REQUESTS) || !latency.find()) {
            throw new IllegalStateException("perf_analyzer did not finish its requests:\n" + report);
        }
        return 1e6 / Double.parseDouble(latency.group(1));
    }

    private String address(Case timed) {
        String[] ports = timed.server() == Side.NVIDIA ? nvidiaPorts : memportPorts;
        return "127.0.0.1:" + ports[timed.protocol().equals("http") ? 0 : 1];
    }

    private TritonClient client(Case timed) {
        return clients.computeIfAbsent(
                timed.protocol() + "://" + address(timed),
                url -> TritonClient.builder(memport, url).outputPool(outputs).open());
    }

    /** A steady client's slabs stay; these would otherwise retire while other cases run. */
    private Pool pool() {
        return memport.device("host")
                .poolBuilder(1 << 30)
                .idleTimeout(Duration.ofHours(1))
                .open();
    }

    private String[] ports(ProcessBuilder server) {
        return start(server).readLine().split(" ", -1);
    }

    private Child start(ProcessBuilder process) {
        children.add(Child.start(process));
        return children.getLast();
    }

    private static ProcessBuilder python(String environment, String script, String... arguments) {
        List<String> command = new ArrayList<>(List.of(
                Needs.python(environment).toString(),
                Needs.checkout().resolve(script).toString()));
        command.addAll(List.of(arguments));
        return new ProcessBuilder(command);
    }
}
