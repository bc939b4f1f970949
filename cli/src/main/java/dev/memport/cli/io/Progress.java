package dev.memport.cli.io;

import java.io.InterruptedIOException;
import java.io.PrintStream;
import org.jspecify.annotations.Nullable;

/** One line on a terminal that appears once a copy has turned out to be long, and goes when it ends. */
public final class Progress implements AutoCloseable {
    static final long UNKNOWN = -1;

    private static final long QUIET_NANOS = 300_000_000;
    private static final long REFRESH_NANOS = 100_000_000;
    private static final String ERASE_LINE = "\r\033[K";

    private final @Nullable PrintStream terminal;
    private final String verb;
    private final long total;
    private long due = System.nanoTime() + QUIET_NANOS;
    private boolean shown;

    Progress(@Nullable PrintStream terminal, String verb, long total) {
        this.terminal = terminal;
        this.verb = verb;
        this.total = total;
    }

    /** Says how many bytes are done. It is also where a copy that never blocks notices Ctrl-C. */
    void reach(long done) throws InterruptedIOException {
        if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("interrupted");
        }
        if (terminal != null && System.nanoTime() - due >= 0) {
            String share = total <= 0 ? "" : " of " + Text.size(total) + " (" + (int) (100.0 * done / total) + "%)";
            terminal.print(ERASE_LINE + verb + " " + Text.size(done) + share);
            due = System.nanoTime() + REFRESH_NANOS;
            shown = true;
        }
    }

    @Override
    public void close() {
        if (terminal != null && shown) {
            terminal.print(ERASE_LINE);
        }
    }
}
