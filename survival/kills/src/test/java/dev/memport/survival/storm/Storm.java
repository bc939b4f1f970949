package dev.memport.survival.storm;

import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;

/** Keeps a process in every role, and kills and pauses them. The seed fixes each role's choices, not the timing. */
final class Storm implements AutoCloseable {
    static final int MOST_KILLS = 60_000;
    private static final int CALM_HANDOFFS = 500_000;

    final Board board;
    final Map<Role, Integer> kills = new ConcurrentHashMap<>();
    final AtomicInteger pauses = new AtomicInteger();

    private final Path boardFile;
    private final AtomicInteger lives = new AtomicInteger();
    private final Map<Role, Child> nurseries = new EnumMap<>(Role.class);
    private final Map<Role, SplittableRandom> dice = new EnumMap<>(Role.class);
    private final Map<Role, Life> current = new ConcurrentHashMap<>();
    private volatile boolean failed;

    Storm(String namespace, Path folder, long seed) throws IOException {
        boardFile = folder.resolve("board");
        board = new Board(boardFile);
        SplittableRandom random = new SplittableRandom(seed);
        for (Role role : Role.values()) {
            nurseries.put(role, nursery(namespace, role));
            dice.put(role, random.split());
            start(role);
        }
    }

    /** Kills and pauses until both totals are reached. */
    void rage(int totalKills, long totalHandoffs) {
        try (var threads = Executors.newCachedThreadPool()) {
            List<CompletableFuture<Void>> roles = new ArrayList<>();
            for (Role role : Role.values()) {
                Runnable torment = () -> {
                    while (!failed && (killCount() < totalKills || board.handoffs() < totalHandoffs)) {
                        if (killCount() >= totalKills) {
                            // Starting processes takes nearly all the time, so the rest of the handoffs see few
                            // strikes.
                            awaitHandoffs(Math.min(board.handoffs() + CALM_HANDOFFS, totalHandoffs));
                        }
                        strike(role);
                    }
                };
                roles.add(CompletableFuture.runAsync(torment, threads)
                        .whenComplete((_, failure) -> failed |= failure != null));
            }
            roles.forEach(CompletableFuture::join);
        }
    }

    /** Waits until every role has received more, which shows that nobody is stuck. */
    void awaitProgress(int handoffs) {
        for (Role role : Role.values()) {
            awaitProgress(role, handoffs);
        }
    }

    void await(String what, BooleanSupplier condition) {
        AtomicInteger polls = new AtomicInteger();
        Await.until(what, () -> {
            if (polls.incrementAndGet() % 100 == 0) {
                current.values().forEach(Life::requireRunning);
            }
            return failed || condition.getAsBoolean();
        });
    }

    Footprint footprint(Role role) {
        return Footprint.of(current.get(role).pid);
    }

    int killCount() {
        return kills.values().stream().mapToInt(Integer::intValue).sum();
    }

    /** Lets all end as they would in peace. */
    void finish() {
        board.stop();
        current.values().forEach(life -> life.awaitExit(0));
    }

    String warnings() {
        return String.join("", nurseries.values().stream().map(Child::errors).toList());
    }

    @Override
    public void close() {
        nurseries.values().forEach(Child::close);
    }

    private void strike(Role role) {
        SplittableRandom random = dice.get(role);
        Life life = current.get(role);
        // A count of the others' work, as a clock, also lands inside a process's start.
        if (role.isSteady() || random.nextInt(8) == 0) {
            awaitOthers(random.nextInt(role.isSteady() ? 20_000 : 1_000));
        } else {
            awaitProgress(role, 1 + random.nextInt(40));
        }
        if (role.isSteady() || random.nextInt(4) == 0) {
            life.pause();
            pauses.incrementAndGet();
            awaitOthers(random.nextInt(600));
            if (role.isSteady() || random.nextBoolean()) {
                life.resume();
                awaitProgress(role, 1);
                return;
            }
        }
        life.kill();
        kills.merge(role, 1, Integer::sum);
        start(role);
    }

    private void awaitProgress(Role role, int handoffs) {
        long goal = board.handoffs(role) + handoffs;
        await(role + " has received " + handoffs + " more", () -> board.handoffs(role) >= goal);
    }

    private void awaitHandoffs(long total) {
        await("there have been " + total + " handoffs", () -> board.handoffs() >= total);
    }

    // Two roles that wait for each other while both are paused would wait for ever, so an idle spell ends the wait.
    private void awaitOthers(int handoffs) {
        long goal = board.handoffs() + handoffs;
        AtomicInteger polls = new AtomicInteger(handoffs / 20);
        await("the others have gone on", () -> board.handoffs() >= goal || polls.decrementAndGet() < 0);
    }

    private void start(Role role) {
        String arguments = role.ordinal() + " " + lives.incrementAndGet() + " "
                + dice.get(role).nextInt(Integer.MAX_VALUE);
        current.put(role, new Life(nurseries.get(role), arguments));
    }

    private Child nursery(String namespace, Role role) {
        Path scripts = Needs.checkout().resolve("survival/kills/src/test/python");
        List<String> command = new ArrayList<>(List.of(
                Needs.python("numpy").toString(),
                scripts.resolve("nursery.py").toString(),
                // Those that start fastest come first, or ten thousand kills would take an hour.
                role.isSteady() ? "8" : role.isPython() ? "0" : "6",
                boardFile.toString()));
        if (!role.isPython()) {
            List<String> java = Child.java(Worker.class).command();
            // A leak on the heap must end the process, since the footprint cannot show it.
            java.addAll(1, List.of("-Xms24m", "-Xmx24m", "-XX:+ExitOnOutOfMemoryError"));
            command.addAll(java);
        }
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().put("MEMPORT_NAMESPACE", namespace);
        builder.environment()
                .put("PYTHONPATH", Needs.checkout().resolve("python/src").toString());
        builder.environment().put("OPENBLAS_NUM_THREADS", "1");
        return Child.start(builder);
    }

    static List<Role> steadyRoles() {
        return Stream.of(Role.values()).filter(Role::isSteady).toList();
    }
}
