package dev.memport.bench.worker;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memport.ChannelBuilder;
import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/** One end of the warm handoff: a pooled region goes out, and a tag on an empty region comes back. */
public final class Handoffs {
    public static final Duration SPINNING = Duration.ofSeconds(1);

    private final Sender sender;
    private final Receiver receiver;
    private final Region empty;
    private final MemorySegment word = Arena.global().allocate(JAVA_LONG);

    /** Everything that it opens closes with {@code memport}. */
    public Handoffs(Memport memport, String name, boolean leads, Duration spin) {
        sender = channel(memport, name + (leads ? "-out" : "-back"), spin).openSender();
        receiver = channel(memport, name + (leads ? "-back" : "-out"), spin).openReceiver();
        Device host = memport.device("host");
        empty = host.allocate(0);
    }

    public void sendFirstWord(Pool pool, long bytes, int serial) throws InterruptedException {
        try (Region region = pool.allocate(bytes)) {
            word.set(JAVA_LONG, 0, Payloads.word(serial));
            region.write(0, word);
            sender.send(region);
        }
        Payloads.check(awaitTag(), serial, Long.BYTES);
    }

    public void readFirstWord() throws InterruptedException {
        try (Region region = receiver.receive()) {
            region.read(0, word);
        }
        sendTag(word.get(JAVA_LONG, 0));
    }

    void sendAll(Pool pool, long bytes, int serial) throws InterruptedException {
        try (Region region = pool.allocate(bytes);
                Arena view = Arena.ofConfined()) {
            Payloads.fill(region.segment(view), serial);
            sender.send(region);
        }
        Payloads.check(awaitTag(), serial, bytes);
    }

    void readAll() throws InterruptedException {
        long sum;
        try (Region region = receiver.receive();
                Arena view = Arena.ofConfined()) {
            sum = Payloads.sum(region.segment(view));
        }
        sendTag(sum);
    }

    public void sendTag(long tag) throws InterruptedException {
        sender.send(empty, tag);
    }

    public long awaitTag() throws InterruptedException {
        try (Region reply = receiver.receive()) {
            return reply.tag();
        }
    }

    Sender sender() {
        return sender;
    }

    Receiver receiver() {
        return receiver;
    }

    private static ChannelBuilder channel(Memport memport, String name, Duration spin) {
        return memport.channel(name).spin(spin);
    }
}
