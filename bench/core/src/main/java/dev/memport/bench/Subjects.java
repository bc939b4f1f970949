package dev.memport.bench;

import dev.memport.Memport;
import dev.memport.bench.worker.Cpus;
import dev.memport.bench.worker.FirstRegion;
import dev.memport.bench.worker.Worker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Starts each subject when it is first asked for, in a folder of its own, and cleans up after all of them. */
final class Subjects implements AutoCloseable {
    private final NativePeers peers;
    private final Map<String, Subject> started = new LinkedHashMap<>();
    private final List<Path> folders = new ArrayList<>();

    Subjects(Path root) {
        peers = new NativePeers(root);
    }

    synchronized Subject get(Measure measure) throws IOException, InterruptedException {
        if (measure.benchCase().equals("start")) {
            String namespace = "bench-start-" + ProcessHandle.current().pid();
            return (row, _) -> timeToFirstLine(
                    row.subject().equals("memport")
                            ? Processes.java(FirstRegion.class, namespace)
                            : Processes.java(FirstRegion.class));
        }
        Subject subject = started.get(measure.subject());
        if (subject == null) {
            subject = start(measure.subject());
            started.put(measure.subject(), subject);
        }
        return subject;
    }

    @Override
    public synchronized void close() {
        started.values().parallelStream().forEach(Subject::close);
        started.clear();
        for (Path folder : folders) {
            // Opening sweeps, in case a worker was killed.
            Memport.builder().namespace(folder.getFileName().toString()).open().close();
            deleteAllNamedAfter(folder);
        }
        folders.clear();
    }

    private Subject start(String name) throws IOException, InterruptedException {
        Path folder = Files.createTempDirectory(Path.of("/dev/shm"), "bench-");
        folders.add(folder);
        return switch (name) {
            case "memport" -> memport("host", 0, 1, folder);
            case Plan.FEW_LIVE -> memport("host", 1000, 1, folder);
            case Plan.MANY_LIVE -> memport("host", 100_000, 1, folder);
            case Plan.MANY_IMPORTERS -> memport("host", 0, 64, folder);
            case "aeron" -> pair(aeron(), false, folder);
            case "filechannel" -> new Workers(List.of(Processes.java(Worker.class, name, "lead", folder.toString())));
            case "spin", "futex", "socket" -> pair(List.of(peers.floors().toString(), name), true, folder);
            case "iceoryx2" -> pair(List.of(peers.iceoryx2().toString()), true, folder);
            case "umf" -> new Workers(List.of(pinned(0, List.of(peers.umf().toString()))));
            default -> memport(Plan.deviceOf(name), 0, 1, folder);
        };
    }

    private static Subject memport(String device, int live, int importers, Path folder) throws IOException {
        return pair(
                Processes.java(Worker.class, "memport", device, Integer.toString(live), Integer.toString(importers)),
                false,
                folder);
    }

    private static List<String> aeron() {
        List<String> command = Processes.java(Worker.class, "aeron");
        command.addAll(
                1,
                List.of(
                        "--add-opens=java.base/jdk.internal.misc=ALL-UNNAMED",
                        "--add-opens=java.base/java.util.zip=ALL-UNNAMED",
                        "-Dagrona.disable.bounds.checks=true"));
        return command;
    }

    /** A Java worker pins only its measuring thread, and does that itself. */
    private static Subject pair(List<String> program, boolean pinProcess, Path folder) throws IOException {
        List<List<String>> commands = new ArrayList<>();
        for (String role : List.of("lead", "follow")) {
            List<String> command = Stream.concat(program.stream(), Stream.of(role, folder.toString()))
                    .toList();
            commands.add(pinProcess ? pinned(commands.size(), command) : command);
        }
        return new Workers(commands);
    }

    private static List<String> pinned(int end, List<String> command) {
        return Stream.concat(Stream.of("taskset", "-c", Integer.toString(Cpus.forEnd(end))), command.stream())
                .toList();
    }

    private static Round timeToFirstLine(List<String> command) throws IOException, InterruptedException {
        long start = System.nanoTime();
        Process process = Processes.start(command);
        String line = process.inputReader().readLine();
        long nanos = System.nanoTime() - start;
        if (process.waitFor() != 0 || line == null) {
            throw new IOException("A new JVM failed to start");
        }
        return Round.of((double) nanos);
    }

    // iceoryx2 puts its segments beside the folder, with the folder's name as their prefix.
    private static void deleteAllNamedAfter(Path folder) {
        try (var ours = Files.newDirectoryStream(folder.getParent(), folder.getFileName() + "*")) {
            for (Path top : ours) {
                try (Stream<Path> tree = Files.walk(top)) {
                    for (Path path : tree.sorted(Comparator.reverseOrder()).toList()) {
                        Files.deleteIfExists(path);
                    }
                }
            }
        } catch (IOException e) {
            System.err.println("Could not remove " + folder + ": " + e);
        }
    }
}
