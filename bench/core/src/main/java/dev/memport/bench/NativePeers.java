package dev.memport.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;

/** Builds the peers in {@code bench/peers}. A missing toolchain is an {@link IOException} that says so. */
final class NativePeers {
    private final Path root;
    private final Path sources;
    private final Path built;

    NativePeers(Path root) {
        this.root = root;
        sources = root.resolve("bench/peers");
        built = sources.resolve("target");
    }

    Path floors() throws IOException, InterruptedException {
        return compile("floors", List.of());
    }

    Path umf() throws IOException, InterruptedException {
        String home = run(new ProcessBuilder(root.resolve("tools/python-env").toString(), "umf"));
        return compile(
                "umf",
                List.of(
                        "-isystem",
                        home + "/include",
                        "-L" + home + "/lib",
                        "-lumf",
                        "-Wl,--disable-new-dtags,-rpath," + home + "/lib"));
    }

    Path iceoryx2() throws IOException, InterruptedException {
        Path program = built.resolve("release/iceoryx2-peer");
        if (Files.notExists(program)) {
            System.err.println("Building the iceoryx2 peer, which takes a minute or two once...");
        }
        ProcessBuilder cargo = new ProcessBuilder(
                        "cargo", "build", "--quiet", "--release", "--target-dir", built.toString())
                .directory(sources.resolve("iceoryx2").toFile());
        cargo.environment().put("RUSTFLAGS", "-C target-cpu=native");
        run(cargo);
        return program;
    }

    private Path compile(String name, List<String> libraries) throws IOException, InterruptedException {
        Path program = Files.createDirectories(built).resolve(name);
        // Renamed into place, since an earlier build of it may be running.
        Path fresh = built.resolve(name + "-" + ProcessHandle.current().pid());
        List<String> command = new ArrayList<>(List.of("gcc", "-O3", "-march=native", "-Wall", "-Wextra", "-Werror"));
        command.addAll(
                List.of("-o", fresh.toString(), sources.resolve(name + ".c").toString()));
        command.addAll(libraries);
        run(new ProcessBuilder(command));
        return Files.move(fresh, program, StandardCopyOption.ATOMIC_MOVE);
    }

    /** Returns the last line that it printed. */
    private static String run(ProcessBuilder builder) throws IOException, InterruptedException {
        String name = builder.command().getFirst();
        Process process;
        try {
            process = builder.redirectErrorStream(true).start();
        } catch (IOException missing) {
            throw new IOException(name + " is not installed", missing);
        }
        List<String> lines = process.inputReader().readAllLines();
        if (process.waitFor() != 0) {
            throw new IOException(name + " failed:\n" + String.join("\n", lines));
        }
        return lines.isEmpty() ? "" : lines.getLast();
    }
}
