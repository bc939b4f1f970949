package dev.memport.cli.demo;

import dev.memport.Capability;
import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import dev.memport.cli.io.Bytes;
import dev.memport.cli.io.Contents;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.InputFile;
import dev.memport.cli.io.Status;
import dev.memport.cli.io.Streams;
import dev.memport.cli.io.Text;
import dev.memport.internal.os.Machine;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.SocketChannel;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The producer's side of {@code memport demo}. */
public final class Demo {
    private static final TensorType FRAME = TensorType.of(ElementType.FLOAT32, 3, 1080, 1920);
    private static final int FEWEST_ROUNDS = 3;
    private static final int MOST_ROUNDS = 50_000;
    private static final long TIMING_NANOS = 250_000_000;
    private static final long LONGEST_RECLAIM_NANOS = 60_000_000_000L;

    private final Memport memport;
    private final Device device;
    private final String deviceLabel;
    private final Streams streams;

    private interface Round {
        void run() throws IOException, InterruptedException;
    }

    public Demo(Memport memport, Device device, String deviceLabel, Streams streams) {
        this.memport = memport;
        this.device = device;
        this.deviceLabel = deviceLabel;
        this.streams = streams;
    }

    /** Runs with a file, or with the built-in tensor. */
    public void run(@Nullable String file) throws InterruptedException {
        try (Pool pool = device.poolBuilder(device.totalBytes()).slabBytes(1).open();
                Region tensor = file == null ? builtIn(pool) : InputFile.load(file, streams, device, pool::allocate);
                Route there = new Route(memport);
                Route back = new Route(memport);
                Sender orders = there.end().openSender();
                Receiver replies = back.end().openReceiver();
                ConsumerProcess consumer = new ConsumerProcess(memport.namespace(), there.name(), back.name())) {
            streams.print("Process " + Machine.pid() + " hands " + tensor.type() + " (" + Text.size(tensor.size())
                    + ") on " + deviceLabel + " to process " + consumer.pid() + ", through a pool and a channel.");
            compareHashes(tensor, orders, consumer);
            compareTimes(tensor, orders, replies, consumer.socket);
            // An empty tensor has no memory to show.
            try (Region held = tensor.size() == 0 ? pool.allocate(1) : tensor) {
                orders.send(held, Order.HOLD.ordinal());
                consumer.readLine();
            }
            pool.close();
            killAndWatch(consumer);
        } catch (IOException e) {
            throw Failure.to("run the demo", e);
        }
    }

    private static Region builtIn(Pool pool) {
        Region frame = pool.allocate(FRAME);
        float[] row = new float[(int) FRAME.dimension(2)];
        for (long offset = 0; offset < frame.size(); offset += FRAME.stride(1)) {
            for (int x = 0; x < row.length; x++) {
                row[x] = (float) (offset / Float.BYTES + x);
            }
            frame.write(offset, MemorySegment.ofArray(row));
        }
        return frame;
    }

    private void compareHashes(Region tensor, Sender orders, ConsumerProcess consumer)
            throws IOException, InterruptedException {
        orders.send(tensor, Order.HASH.ordinal());
        String sent = Contents.hash(tensor, streams);
        String seen = consumer.readLine();
        streams.print("\nSHA-256 in the consumer: " + seen);
        if (!seen.equals(sent)) {
            throw new Failure(Status.FAILED, "The consumer saw other bytes than were sent, whose SHA-256 is " + sent);
        }
        streams.print("It matches the producer's.");
    }

    private void compareTimes(Region tensor, Sender orders, Receiver replies, SocketChannel socket)
            throws IOException, InterruptedException {
        streams.print("\nRound trip, until the consumer has the tensor and has answered:");
        time("memport, no copy:  ", () -> {
            orders.send(tensor, Order.TOUCH.ordinal());
            replies.receive().close();
        });
        orders.send(tensor, Order.READ_SOCKET.ordinal());
        MemorySegment signal = MemorySegment.ofArray(new byte[1]);
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment inPlace =
                    device.capabilities().contains(Capability.HOST_READABLE) ? tensor.segment(arena) : null;
            time("Unix socket copy:  ", () -> {
                Bytes.write(socket, signal);
                if (inPlace == null) {
                    Contents.forEachPart(tensor, part -> Bytes.write(socket, part));
                } else {
                    Bytes.write(socket, inPlace);
                }
                if (Bytes.read(socket, signal) == 0) {
                    throw new IOException("the second process ended early");
                }
            });
        }
        socket.shutdownOutput();
    }

    private void time(String label, Round round) throws IOException, InterruptedException {
        long[] nanos = new long[MOST_ROUNDS];
        int rounds = 0;
        long start = System.nanoTime();
        for (long before = start; rounds < MOST_ROUNDS && (rounds < FEWEST_ROUNDS || before - start < TIMING_NANOS); ) {
            round.run();
            long after = System.nanoTime();
            nanos[rounds++] = after - before;
            before = after;
        }
        Arrays.sort(nanos, 0, rounds);
        streams.print("  " + label + Text.time(nanos[rounds / 2]) + " (median of " + rounds + ")");
    }

    private void killAndWatch(ConsumerProcess consumer) throws InterruptedException {
        memport.collect();
        streams.print("\nThe producer has closed the tensor and its pool. The consumer holds on, so "
                + Text.size(memport.stats().allocatedBytes()) + " stay allocated.");
        long start = System.nanoTime();
        consumer.kill();
        // No collect() here: the point is that the memory comes back by itself.
        while (memport.stats().allocatedBytes() > 0) {
            if (System.nanoTime() - start > LONGEST_RECLAIM_NANOS) {
                throw new Failure(Status.FAILED, "The killed consumer's memory has not come back after a minute.");
            }
            Thread.sleep(1);
        }
        streams.print("Killed process " + consumer.pid() + " with SIGKILL. " + Text.time(System.nanoTime() - start)
                + " later the memory is back: " + Text.size(memport.stats().allocatedBytes()) + " allocated.");
    }
}
