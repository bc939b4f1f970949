package dev.memport.bench.python;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.ChannelBuilder;
import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.io.EOFException;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The ways to hand an array to Python. Each is the other end of a function in {@code ends.py}. */
final class Ways implements AutoCloseable {
    private static final int WORDS = 2 << 20;
    private static final int NAME_BYTES = 128;
    private static final long END_OF_ROUND = -1;
    private static final TensorType ARRAY = TensorType.of(ElementType.INT64, WORDS);

    interface Way {
        /** Runs one round, and returns its median round trip. */
        double medianMicros(int millis) throws IOException, InterruptedException;
    }

    private interface RoundTrip {
        long ask(long number) throws IOException, InterruptedException;
    }

    private final Path interpreter = Needs.python("iceoryx2");
    private final Path folder;
    private final Memport memport;
    private final List<Child> children = new ArrayList<>();
    private final List<Region> segments = new ArrayList<>();

    Ways() throws IOException {
        folder = Files.createTempDirectory("bench-python-");
        memport = Memport.builder().namespace(folder.toString()).open();
    }

    Way memport(boolean sleeping) {
        String waiting = sleeping ? "sleeping" : "default";
        Pool pool = memport.device("host").pool(2 * ARRAY.byteSize());
        Sender requests = memport.sender(waiting + " requests");
        ChannelBuilder channel = memport.channel(waiting + " replies");
        Receiver replies = (sleeping ? channel.spin(Duration.ZERO) : channel).openReceiver();
        return fromJava(start("answer", "memport", waiting), number -> {
            try (Region request = pool.allocate(ARRAY);
                    Arena arena = Arena.ofConfined()) {
                request.segment(arena).setAtIndex(JAVA_LONG, WORDS - 1, number);
                requests.send(request);
            }
            try (Region reply = replies.receive()) {
                return reply.tag();
            }
        });
    }

    Way socket() throws IOException {
        ByteBuffer array = ByteBuffer.allocateDirect(8 * WORDS).order(ByteOrder.LITTLE_ENDIAN);
        return overSocket("socket", array, number -> array.putLong(8 * (WORDS - 1), number));
    }

    /** One segment is made once. Only its name crosses the socket, and Python attaches for each message. */
    Way sharedMemory() throws IOException {
        Region segment = memport.device("host").allocate(ARRAY);
        segments.add(segment);
        String name = new String(segment.export().raw(), UTF_8);
        ByteBuffer message = ByteBuffer.allocateDirect(NAME_BYTES)
                .put((name + " ".repeat(NAME_BYTES - name.length())).getBytes(UTF_8));
        return overSocket(
                "shared_memory", message, number -> segment.segment().setAtIndex(JAVA_LONG, WORDS - 1, number));
    }

    Way memportFromPython() {
        return fromPython("memport", "spinning");
    }

    Way iceoryx2FromPython() {
        return fromPython("iceoryx2", folder.toString());
    }

    @Override
    public void close() throws IOException {
        children.forEach(Child::close);
        segments.forEach(Region::close);
        memport.collect();
        memport.close();
        // iceoryx2 names its segments after the folder.
        try (var left = Files.newDirectoryStream(Path.of("/dev/shm"), folder.getFileName() + "*");
                Stream<Path> files = Files.walk(folder)) {
            for (Path segment : left) {
                Files.delete(segment);
            }
            for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(file);
            }
        }
    }

    private Way overSocket(String way, ByteBuffer message, LongConsumer write) throws IOException {
        Path path = folder.resolve(way);
        try (ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            server.bind(UnixDomainSocketAddress.of(path));
            Child answerer = start("answer", way, path.toString());
            SocketChannel connection = server.accept();
            ByteBuffer reply = ByteBuffer.allocateDirect(8).order(ByteOrder.LITTLE_ENDIAN);
            return fromJava(answerer, number -> {
                message.clear();
                write.accept(number);
                while (message.hasRemaining()) {
                    connection.write(message);
                }
                for (reply.clear(); reply.hasRemaining(); ) {
                    if (connection.read(reply) < 0) {
                        throw new EOFException(answerer.errors());
                    }
                }
                return reply.getLong(0);
            });
        }
    }

    private static Way fromJava(Child answerer, RoundTrip trip) {
        return millis -> {
            answerer.tell("");
            LongStream.Builder nanos = LongStream.builder();
            long now = System.nanoTime();
            for (long number = 0, end = now + millis * 1_000_000L; now < end; number++) {
                long start = now;
                if (trip.ask(number) != number) {
                    throw new IllegalStateException("Request " + number + " had the wrong answer");
                }
                now = System.nanoTime();
                nanos.add(now - start);
            }
            trip.ask(END_OF_ROUND);
            long[] sorted = nanos.build().sorted().toArray();
            return sorted[sorted.length / 2] / 1e3;
        };
    }

    private Way fromPython(String way, String place) {
        Child answerer = start("answer", way, place);
        Child asker = start("ask", way, place);
        return millis -> {
            answerer.tell("");
            return Double.parseDouble(asker.ask(Integer.toString(millis)));
        };
    }

    private Child start(String role, String way, String place) {
        ProcessBuilder python = new ProcessBuilder(interpreter.toString(), "bench/python/ends.py", role, way, place);
        python.environment().put("PYTHONPATH", "python/src");
        python.environment().put("MEMPORT_NAMESPACE", memport.namespace());
        Child child = Child.start(python.directory(Needs.checkout().toFile()));
        children.add(child);
        child.readLine();
        return child;
    }
}
