package dev.memport.cli.demo;

import dev.memport.Memport;
import dev.memport.MemportException;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.cli.io.Bytes;
import dev.memport.cli.io.Contents;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Streams;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.SocketChannel;

/** The demo's second process. Its arguments are the namespace, the two channels and the socket. */
public final class Consumer {
    private Consumer() {}

    public static void main(String[] arguments) throws InterruptedException {
        Streams streams = Streams.ofThisProcess();
        Thread main = Thread.currentThread();
        // However the producer ends, its pipe closes.
        Thread.ofPlatform().daemon().start(() -> {
            streams.readLine();
            main.interrupt();
        });
        try (Memport memport = Memport.builder().namespace(arguments[0]).open();
                Receiver orders = memport.receiver(arguments[1]);
                Sender replies = memport.sender(arguments[2]);
                Region reply = memport.device("host").allocate(0);
                SocketChannel socket = SocketChannel.open(UnixDomainSocketAddress.of(arguments[3]))) {
            streams.print("ready");
            obey(orders, replies, reply, socket, streams);
        } catch (MemportException | Failure | IOException e) {
            if (!Thread.interrupted()) {
                streams.note("In the consumer: " + e.getMessage());
            }
        } catch (InterruptedException producerGone) {
            // Nobody is left to tell.
        }
    }

    private static void obey(Receiver orders, Sender replies, Region reply, SocketChannel socket, Streams streams)
            throws IOException, InterruptedException {
        MemorySegment first = MemorySegment.ofArray(new byte[1]);
        Order[] byTag = Order.values();
        while (true) {
            Order order;
            try (Region region = orders.receive()) {
                order = byTag[(int) region.tag()];
                switch (order) {
                    case HASH -> streams.print(Contents.hash(region, streams));
                    case TOUCH -> region.read(0, first.asSlice(0, Math.min(1, region.size())));
                    case READ_SOCKET -> readCopies(socket, region.size());
                    case HOLD -> {
                        streams.print("holding");
                        Thread.sleep(Long.MAX_VALUE);
                    }
                }
            }
            if (order == Order.TOUCH) {
                replies.send(reply);
            }
        }
    }

    /** Each copy starts with one byte, so that an empty one is a round trip too. */
    private static void readCopies(SocketChannel socket, long size) throws IOException {
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment copy = arena.allocate(1 + size);
            while (Bytes.read(socket, copy) == copy.byteSize()) {
                Bytes.write(socket, copy.asSlice(0, 1));
            }
        }
    }
}
