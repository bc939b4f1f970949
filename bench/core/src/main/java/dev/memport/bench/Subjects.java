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
        return switch (measure.subject()) {
            case Plan.FEW_LIVE -> inCrowd(started("memport"), 1000, 1);
            case Plan.MANY_LIVE -> inCrowd(started("memport"), 100_000, 1);
            case Plan.MANY_IMPORTERS -> inCrowd(started("memport"), 0, 64);
            case String name when name.startsWith("memport") -> inCrowd(started(name), 0, 1);
            case String name -> started(name);
        };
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

    private Subject started(String name) throws IOException, InterruptedException {
        Subject subject = started.get(name);
        if (subject == null) {
            subject = start(name);
            started.put(name, subject);
        }
        return subject;
    }

    private static Subject inCrowd(Subject memport, int live, int importers) {
        return (row, samples) -> memport.run(
                new Measure(row.benchCase() + "/" + live + "/" + importers, row.subject(), row.bytes()), samples);
    }

    private Subject start(String name) throws IOException, InterruptedException {
        Path folder = Files.createTempDirectory(Path.of("/dev/shm"), "bench-");
        folders.add(folder);
        return switch (name) {
            case "memport" -> pair(worker(name, "host"), false, folder);
            case "aeron" -> pair(aeron(), false, folder);
            case "filechannel" -> new Workers(List.of(worker(name, "lead", folder.toString())));
            case "spin", "futex", "socket" -> pair(List.of(peers.floors().toString(), name), true, folder);
            case "iceoryx2" -> pair(List.of(peers.iceoryx2().toString()), true, folder);
            case "umf" -> new Workers(List.of(pinned(0, List.of(peers.umf().toString()))));
            default -> pair(worker("memport", Plan.deviceOf(name)), false, folder);
        };
    }

    // A compiler that worked in the background would take a core from whichever subject came next.
    private static List<String> worker(String... arguments) {
        List<String> command = Processes.java(Worker.class, arguments);
        // A heap's first use faults on every page, which a service that has run for a minute is past.
        command.addAll(1, List.of("-Xbatch", "-Xms256m", "-Xmx256m", "-XX:+AlwaysPreTouch"));
        return command;
    }

    private static List<String> aeron() {
        List<String> command = worker("aeron");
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
