package dev.memport.ascend;

import java.util.List;

/** Gives things back even when something else has failed. */
final class Undo {
    private Undo() {}

    /** Undoes half-done work, and returns its failure for the caller to throw. */
    static RuntimeException after(RuntimeException failure, Runnable undo) {
        try {
            undo.run();
        } catch (RuntimeException e) {
            failure.addSuppressed(e);
        }
        return failure;
    }

    /** Runs every step in order, and then throws the first failure. */
    static void all(List<Runnable> steps) {
        for (int i = 0; i < steps.size(); i++) {
            try {
                steps.get(i).run();
            } catch (RuntimeException e) {
                List<Runnable> rest = steps.subList(i + 1, steps.size());
                throw after(e, () -> all(rest));
            }
        }
    }
}
