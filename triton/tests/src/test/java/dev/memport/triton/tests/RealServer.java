package dev.memport.triton.tests;

import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/** NVIDIA's Triton server. */
final class RealServer implements Server {
    private final UnaryOperator<ProcessBuilder> environment;
    private final List<String> arguments;
    private Child process;
    private String[] announced;

    RealServer() {
        this(process -> process, "simple", "identity", "echo", "gated");
    }

    RealServer(UnaryOperator<ProcessBuilder> environment, String... arguments) {
        Needs.that(
                Files.exists(Path.of("/usr/bin/python3.11")),
                "Triton's Python backend needs Debian's Python 3.11 (packages python3.11-venv and libpython3.11)");
        this.environment = environment;
        this.arguments = List.of(arguments);
        start(List.of());
    }

    @Override
    public int httpPort() {
        return Integer.parseInt(announced[0]);
    }

    @Override
    public int grpcPort() {
        return Integer.parseInt(announced[1]);
    }

    @Override
    public void awaitRequestAtGate() {
        Await.until("a request is at the gate", () -> Files.exists(waiting()));
    }

    @Override
    public void openGate() {
        try {
            Files.delete(waiting());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void restart() {
        close();
        start(List.of("--ports", announced[0], announced[1]));
    }

    @Override
    public void close() {
        process.closeInput();
        process.awaitExit();
    }

    private Path waiting() {
        return Path.of(announced[2], "waiting");
    }

    private void start(List<String> ports) {
        List<String> all = new ArrayList<>(ports);
        all.addAll(arguments);
        process = Child.start(environment.apply(Fixtures.python("triton-server", "real_server.py", all.toArray())));
        announced = process.readLine().split(" ", 3);
    }
}
