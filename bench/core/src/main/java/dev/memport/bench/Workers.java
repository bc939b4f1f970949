package dev.memport.bench;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;

/** A subject's one or two processes, which speak the protocol of {@link dev.memport.bench.worker.Worker}. */
final class Workers implements Subject {
    private final List<Process> processes = new ArrayList<>();
    private final AtomicBoolean closing = new AtomicBoolean();

    /** The leading process comes first. */
    @SuppressWarnings("FutureReturnValueIgnored") // Killing cannot fail.
    Workers(List<List<String>> commands) throws IOException {
        for (List<String> command : commands) {
            processes.add(Processes.start(command));
        }
        // The other end would spin for ever.
        for (Process process : processes) {
            process.onExit().thenRun(() -> {
                if (!closing.get()) {
                    processes.forEach(Process::destroyForcibly);
                }
            });
        }
    }

    @Override
    public Round run(Measure measure, int samples) throws IOException {
        for (Process process : processes.reversed()) {
            process.outputWriter().write(measure.benchCase() + " " + measure.bytes() + " " + samples + "\n");
            process.outputWriter().flush();
        }
        double[] lead = answer(processes.getFirst(), measure);
        double[] follow = processes.size() > 1 ? answer(processes.getLast(), measure) : new double[5];
        return new Round(lead[0], lead[1], lead[2] + follow[2], Math.max(lead[3], follow[3]), lead[4]);
    }

    @Override
    public void close() {
        closing.set(true);
        Processes.stop(processes);
    }

    private static double[] answer(Process process, Measure measure) throws IOException {
        String line = process.inputReader().readLine();
        if (line == null) {
            throw new IOException("A process of " + measure.subject() + " ended during " + measure.benchCase());
        }
        double[] figures = new double[5];
        String[] fields = line.split(" ", -1);
        for (int i = 0; i < fields.length; i++) {
            figures[i] = Double.parseDouble(fields[i]);
        }
        return figures;
    }
}
