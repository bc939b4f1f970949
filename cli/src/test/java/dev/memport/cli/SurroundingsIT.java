package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Await;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The streams, files, locales and limits that users run the command with. */
class SurroundingsIT extends Installed {
    @Test
    void stdinFromDevNullOrClosedEndsAnExportAndSaysWhy() {
        Outcome outcome = shell("echo x >x; \"$memport\" export x <&-");
        assertThat(outcome.succeeded()).startsWith("mp_");
        assertThat(outcome.err()).contains("stdin is /dev/null");
        assertThat(shmFiles()).isEmpty();
    }

    @Test
    void aClosedStdoutIsAnErrorAndALostReaderIsNot() {
        shell("echo x | \"$memport\" export --transfer - >&-").refused(1, "Cannot write to stdout");
        assertThat(shmFiles()).isEmpty();
        memportReading(noise(1 << 20), "put", "x", "-").succeeded();
        assertThat(shell("\"$memport\" get x -o /dev/stdout | head -c 1 | wc -c"))
                .isEqualTo(new Outcome(141, "1", ""));
    }

    @Test
    void fifosWorkInBothDirections() throws IOException {
        memportReading(noise(3 << 20), "put", "x", "-").succeeded();
        shell("""
                mkfifo pipe.npy
                "$memport" get x -o pipe.npy & "$memport" put y pipe.npy
                wait $!
                test -p pipe.npy
                """).succeeded();
        memport("get", "y", "-o", folder.resolve("y.npy")).succeeded();
        assertThat(memport("get", "y").succeeded()).endsWith(sha256(noise(3 << 20)));
        shell("head -c 2000000 y.npy >pipe.npy & \"$memport\" put z pipe.npy").refused(2, "it is cut");
    }

    @Test
    void namesAndPathsAreUtf8InTheCLocale() {
        assertThat(shell("""
                export LC_ALL=C
                name=$(printf 'caf\\303\\251')
                echo x >"$name"
                "$memport" put "$name" "$name" >/dev/null
                "$memport" ls
                """).succeeded()).endsWith(" café");
        assertThat(library().catalog().list()).containsExactly("café");
    }

    @Test
    void aFileOverTwoGibibytesComesBackWhole() {
        Needs.that(library().device("host").freeBytes() > 3L << 30, "/dev/shm has less than 3 GiB free");
        assertThat(shell("""
                echo start >big; truncate -s 2G big; echo end >>big
                "$memport" export --transfer big | "$memport" import - -o - 2>summary | cmp - big
                cat summary
                """).succeeded()).contains("size: 2147483652 bytes");
    }

    @Test
    void aFullShmIsRefusedAndWhatIsThereStaysWhole() throws IOException {
        file("small", noise(1000));
        file("large", noise(5 << 20));
        Outcome outcome = withMounts("""
                mount -t tmpfs -o size=4m tmpfs /dev/shm
                "$memport" put kept small >/dev/null
                "$memport" put kept large --replace || echo $?
                "$memport" put endless - </dev/zero || echo $?
                "$memport" get kept
                mount -o remount,ro /dev/shm
                "$memport" doctor >/dev/null || echo $?
                """);
        assertThat(outcome.succeeded()).startsWith("5\n5\n").endsWith(sha256(noise(1000)) + "\n4");
        assertThat(outcome.err()).hasLineCount(3).contains("5242880 bytes needed", "larger than", "read-only");
    }

    @Test
    void aFullDiskLosesNeitherTheOldFileNorTheTransfer() {
        String handle = memportReading(noise(2 << 20), "export", "--transfer", "--expires", "600", "-")
                .succeeded();
        Outcome outcome = withMounts("""
                mkdir disk; mount -t tmpfs -o size=1m tmpfs disk; echo old >disk/file
                "$memport" import %s -o disk/file || echo $?
                cat disk/file; ls -A disk
                """.formatted(handle));
        assertThat(outcome.succeeded()).isEqualTo("5\nold\nfile");
        assertThat(memport("import", outcome.err().replaceAll("(?s).*(mp_\\S+).*", "$1"))
                        .succeeded())
                .endsWith(sha256(noise(2 << 20)));
    }

    @Test
    void aReadOnlyFileIsNotReplaced() {
        String handle = memportReading(noise(9), "export", "--transfer", "--expires", "600", "-")
                .succeeded();
        shell("""
                echo old >file; chmod 444 file
                ((EUID)) || set -- setpriv --bounding-set=-dac_override
                "$@" "$memport" import %s -o file
                """.formatted(handle)).refused(6, "permission denied");
        assertThat(folder.resolve("file")).hasContent("old");
        memport("import", handle).succeeded();
    }

    @Test
    void aLongCopyShowsProgressOnATerminal() throws IOException {
        Needs.program("script", "bsdutils");
        Path screen = file("screen", new byte[0]);
        try (Child terminal = Child.start(script("""
                echo 'until [ -e seen ]; do head -c 1M /dev/zero; sleep 0.1; done | "$memport" put x -' >feed
                script -qefc 'sh feed' screen
                """))) {
            Await.until("progress shows", () -> contents(screen).matches("(?s).*\r\033\\[KReading [0-9.]+ MiB.*"));
            file("seen", new byte[0]);
            finish(terminal).succeeded();
        }
        assertThat(contents(screen)).contains("\r\033[Kmp_");
    }

    private Outcome withMounts(String script) {
        Needs.success("a mount namespace is not permitted", "unshare", "-m", "true");
        ProcessBuilder shell = script(script);
        shell.command().addAll(0, List.of("unshare", "-m"));
        return finish(shell);
    }

    private static String contents(Path file) {
        try {
            return Files.readString(file);
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }
}
