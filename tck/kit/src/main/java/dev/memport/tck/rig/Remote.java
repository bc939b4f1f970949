package dev.memport.tck.rig;

import java.io.Serializable;

/**
 * An object in a second process. The lambdas given to it run there, and what they throw is thrown here. They may
 * capture and return plain data, handles and tensor types.
 */
public class Remote<T> {
    final SecondProcess process;
    private final int id;

    Remote(SecondProcess process, int id) {
        this.process = process;
        this.id = id;
    }

    /** Code with a result that runs in a second process. */
    public interface Query<T, R> extends Serializable {
        R apply(T target) throws Exception;
    }

    /** Code that runs in a second process. */
    public interface Action<T> extends Serializable {
        void accept(T target) throws Exception;
    }

    /** Returns a copy of the result. */
    @SuppressWarnings("unchecked")
    public <R> R get(Query<T, R> query) {
        process.send(new Wire.Request(id, query, false));
        return (R) process.awaitReply();
    }

    /** Leaves the result in the second process. */
    public <R> Remote<R> keep(Query<T, R> query) {
        process.send(new Wire.Request(id, query, true));
        return new Remote<>(process, (Integer) process.awaitReply());
    }

    /** Returns when the action has ended. */
    public void run(Action<T> action) {
        start(action);
        join();
    }

    /** Returns at once. Then {@link #join} or kill the process. */
    public void start(Action<T> action) {
        Query<T, Boolean> query = target -> {
            action.accept(target);
            return true;
        };
        process.send(new Wire.Request(id, query, false));
    }

    /** Waits for the action that was started. */
    public void join() {
        process.awaitReply();
    }
}
