package dev.memport.survival.storm;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.memport.tck.support.Child;
import java.io.IOException;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.invoke.MethodHandle;
import java.nio.file.Files;
import java.nio.file.Path;

/** One process in one role. */
final class Life {
    private static final int SIGKILL = 9;
    private static final int SIGCONT = 18;
    private static final int SIGSTOP = 19;
    private static final MethodHandle KILL = Linker.nativeLinker()
            .downcallHandle(
                    Linker.nativeLinker().defaultLookup().findOrThrow("kill"),
                    FunctionDescriptor.of(JAVA_INT, JAVA_INT, JAVA_INT));

    final long pid;
    private final Child parent;
    private boolean ended;

    /**
     * Has a nursery start a worker. The nursery reaps it only when asked, so its id names no other process until
     * then.
     */
    Life(Child nursery, String arguments) {
        parent = nursery;
        pid = Long.parseLong(nursery.ask(arguments));
    }

    void pause() {
        signal(SIGSTOP);
    }

    void resume() {
        signal(SIGCONT);
    }

    /** Fails if the process had ended by itself. */
    void kill() {
        signal(SIGKILL);
        awaitExit(-SIGKILL);
    }

    synchronized void awaitExit(int expected) {
        ended = true;
        int status = Integer.parseInt(parent.ask("reap"));
        if (status != expected) {
            throw new AssertionError("Worker " + pid + " ended with " + status + ":\n" + parent.errors());
        }
    }

    /** Fails if the process has ended by itself. */
    synchronized void requireRunning() {
        try {
            if (!ended && Files.readString(Path.of("/proc/" + pid + "/status")).contains("State:\tZ")) {
                kill();
            }
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    private synchronized void signal(int number) {
        try {
            if (!ended && (int) KILL.invokeExact((int) pid, number) != 0) {
                throw new IllegalStateException("kill failed");
            }
        } catch (Throwable e) {
            throw new AssertionError("Could not signal worker " + pid, e);
        }
    }
}
