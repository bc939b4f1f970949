package dev.memport.cli.io;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.channels.FileChannel;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** Makes calls that ignore an interrupt in another thread, so that Ctrl-C still ends the wait for them. */
public final class Blocking {
    private Blocking() {}

    /** Opens a file that may be a FIFO, which waits for its other end. */
    static FileChannel open(Path file, OpenOption mode) throws IOException {
        return call(() -> FileChannel.open(file, mode));
    }

    public static <T> T call(Callable<T> work) throws IOException {
        FutureTask<T> task = new FutureTask<>(work);
        Thread.ofPlatform().daemon().start(task);
        try {
            return task.get();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted");
        } catch (ExecutionException e) {
            throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
        }
    }
}
