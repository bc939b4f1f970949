package dev.memport.cli.demo;

import dev.memport.cli.io.Blocking;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** A running {@link Consumer}, as the producer sees it. Closing kills it. */
final class ConsumerProcess implements AutoCloseable {
    final SocketChannel socket;

    private final Process process;

    ConsumerProcess(String namespace, String orders, String replies) throws IOException {
        try (ServerSocketChannel server =
                ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(null)) {
            Path address = ((UnixDomainSocketAddress) server.getLocalAddress()).getPath();
            try {
                List<String> command = java();
                command.addAll(List.of(namespace, orders, replies, address.toString()));
                process = new ProcessBuilder(command)
                        .redirectError(ProcessBuilder.Redirect.INHERIT)
                        .start();
                socket = accept(server);
            } finally {
                Files.deleteIfExists(address);
            }
        }
    }

    long pid() {
        return process.pid();
    }

    String readLine() throws IOException {
        String line =
                Blocking.call(() -> process.inputReader().lines().findFirst().orElse(""));
        if (line.isEmpty()) {
            throw new IOException("the second process ended early");
        }
        return line;
    }

    /** Sends SIGKILL, and waits until the process has gone. */
    void kill() {
        // Process.destroy would also close its stdin, which is its sign to leave in good order.
        process.toHandle().destroyForcibly();
        process.onExit().join();
    }

    @Override
    public void close() throws IOException {
        kill();
        socket.close();
    }

    private SocketChannel accept(ServerSocketChannel server) throws IOException {
        try {
            readLine();
            return server.accept();
        } catch (IOException e) {
            kill();
            throw e;
        }
    }

    private static List<String> java() {
        String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
        List<String> command = new ArrayList<>(
                List.of(java, "-XX:+UseSerialGC", "-XX:-UsePerfData", "-XX:+DisplayVMOutputToStderr", "-Xlog:disable"));
        String path = System.getProperty("java.class.path");
        command.addAll(List.of("--enable-native-access=ALL-UNNAMED", "-cp", path, Consumer.class.getName()));
        return command;
    }
}
