package dev.memport.posix;

import static dev.memport.tck.rig.Site.NEVER;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.support.Needs;
import java.io.File;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class WarmHandoffIT {
    private static final int WINDOWS = 12;
    private static final int HANDOFFS = 500;
    private static final String MARK = "/memport-trace-mark";

    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @Test
    void aWarmPooledHandoffMakesNoSystemCallInEitherProcess(Rig rig, @TempDir Path traces) throws IOException {
        Needs.program("strace", "strace");
        Peer producer = rig.peer(tracedTo(traces.resolve("producer")));
        Peer consumer = rig.peer(tracedTo(traces.resolve("consumer")));
        consumer.start(WarmHandoffIT::consume);
        producer.run(WarmHandoffIT::produce);
        consumer.join();
        producer.exit();
        consumer.exit();

        for (String process : List.of("producer", "consumer")) {
            List<Integer> calls = callsBetweenMarks(traces, process);
            assertThat(calls).hasSize(WINDOWS);
            assertThat(calls.getFirst())
                    .as("the cold start, which shows that calls are counted")
                    .isPositive();
            // The JVM's compiler and collector make calls of their own in some windows.
            assertThat(calls)
                    .as("%s's calls in each %d handoffs", process, HANDOFFS)
                    .contains(0);
        }
    }

    private static void produce(Site site) throws InterruptedException {
        Sender frames = site.own(site.channel().spin(NEVER).openSender());
        Receiver replies =
                site.own(site.memport().channel("replies").spin(NEVER).openReceiver());
        Pool pool = site.pool();
        for (long tag = 0; tag < WINDOWS * HANDOFFS; tag++) {
            markWindow(tag);
            try (Region frame = pool.allocate(4096);
                    Arena arena = Arena.ofConfined()) {
                frame.segment(arena).set(JAVA_LONG, 0, tag);
                frames.send(frame);
            }
            try (Region reply = replies.receive()) {
                if (reply.tag() != tag) {
                    throw new AssertionError("Sent " + tag + ", but the consumer read " + reply.tag());
                }
            }
        }
        markWindow(0);
    }

    private static void consume(Site site) throws InterruptedException {
        Receiver frames = site.own(site.channel().spin(NEVER).openReceiver());
        Sender replies = site.own(site.memport().channel("replies").spin(NEVER).openSender());
        Region empty = site.own(site.device().allocate(0));
        for (long count = 0; count < WINDOWS * HANDOFFS; count++) {
            markWindow(count);
            long word;
            try (Region frame = frames.receive();
                    Arena arena = Arena.ofConfined()) {
                word = frame.segment(arena).get(JAVA_LONG, 0);
            }
            replies.send(empty, word);
        }
        markWindow(0);
    }

    private static void markWindow(long count) {
        if (count % HANDOFFS == 0) {
            var _ = new File(MARK).exists();
        }
    }

    private static Consumer<ProcessBuilder> tracedTo(Path prefix) {
        return Launch.through("strace", "-ff", "-qq", "-o", prefix.toString());
    }

    private static List<Integer> callsBetweenMarks(Path traces, String process) throws IOException {
        List<Integer> windows = new ArrayList<>();
        for (File thread : traces.toFile().listFiles((_, name) -> name.startsWith(process))) {
            List<String> calls = Files.readAllLines(thread.toPath());
            int[] marks = IntStream.range(0, calls.size())
                    .filter(i -> calls.get(i).contains(MARK))
                    .toArray();
            for (int i = 1; i < marks.length; i++) {
                windows.add(marks[i] - marks[i - 1] - 1);
            }
        }
        return windows;
    }
}
