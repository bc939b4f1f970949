package dev.memport.cli.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.lang.foreign.MemorySegment;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * The standard streams. They are channels because an interrupt then ends a wait on them, and a failed write throws.
 *
 * @param inTarget what stdin is, such as {@code /dev/null}
 */
public record Streams(
        ReadableByteChannel in, WritableByteChannel out, PrintStream err, String inTarget, boolean errIsTerminal) {
    private static final int LONGEST_LINE = 1 << 18;

    public static Streams ofThisProcess() {
        return new Streams(
                new FileInputStream(FileDescriptor.in).getChannel(),
                new FileOutputStream(FileDescriptor.out).getChannel(),
                new PrintStream(new FileOutputStream(FileDescriptor.err), true, UTF_8),
                target(0),
                isTerminal(target(2)));
    }

    /** Writes a result, and a line end, to stdout. */
    public void print(String text) {
        try {
            Bytes.write(out, MemorySegment.ofArray((text + "\n").getBytes(UTF_8)));
        } catch (IOException e) {
            throw Failure.to("write to stdout", e);
        }
    }

    /** Writes one line that is no result to stderr. */
    public void note(String message) {
        err.println("memport: " + Text.printable(message));
    }

    /** Says what the command is waiting for, if a person is watching. */
    public void hint(String message) {
        if (errIsTerminal) {
            note(message);
        }
    }

    /** Reads stdin's first line that is not blank, and no more: its writer may be waiting for us. */
    public String readLine() {
        ByteArrayOutputStream line = new ByteArrayOutputStream();
        byte[] next = new byte[1];
        boolean blank = true;
        try {
            for (int count = 0; count < LONGEST_LINE && Bytes.read(in, MemorySegment.ofArray(next)) > 0; count++) {
                if (next[0] == '\n' && !blank) {
                    break;
                }
                blank &= next[0] <= ' ';
                // UTF-8 has none of these, and without them the UTF-16 that Windows saves is plain ASCII.
                if (next[0] != 0 && next[0] != (byte) 0xff && next[0] != (byte) 0xfe) {
                    line.write(next[0]);
                }
            }
        } catch (IOException e) {
            throw Failure.to("read stdin", e);
        }
        return line.toString(UTF_8);
    }

    /** Returns once stdin has ended. */
    public void holdUntilInputEnds() throws InterruptedException {
        if (inTarget.equals("/dev/null")) {
            note("stdin is /dev/null, which has already ended, so the region is not held. To hold it in the"
                    + " background, start the command with `sleep infinity |`.");
            return;
        }
        hint("Holding the region. Ctrl-D or Ctrl-C lets it go.");
        MemorySegment ignored = MemorySegment.ofArray(new byte[1]);
        for (long count = 1; count > 0; ) {
            try {
                count = Bytes.read(in, ignored);
            } catch (IOException e) {
                if (!isTerminal(inTarget) || !in.isOpen()) {
                    return;
                }
                // A background job may not read its terminal until it is brought back.
                Thread.sleep(200);
            }
        }
    }

    Progress progress(String verb, long total) {
        return new Progress(errIsTerminal ? err : null, verb, total);
    }

    private static boolean isTerminal(String target) {
        return target.startsWith("/dev/pts/") || target.startsWith("/dev/tty") || target.equals("/dev/console");
    }

    private static String target(int descriptor) {
        try {
            return Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor))
                    .toString();
        } catch (IOException noProc) {
            return "";
        }
    }
}
