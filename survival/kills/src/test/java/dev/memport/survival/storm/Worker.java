package dev.memport.survival.storm;

import dev.memport.ChannelBuilder;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.NoSuchEntryException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.PeerGoneException;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.StaleHandleException;
import dev.memport.UnavailableException;
import dev.memport.survival.storm.Board.Count;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.SplittableRandom;

/**
 * A Java process in the storm; worker.py is its twin. A tag is the sender's life (16 bits), the message's number (16)
 * and the payload's checksum (32). What it receives it holds for a while and reads again, which shows an early free.
 */
final class Worker {
    private static final int CAPACITY = 16;
    private static final int HELD = 8;
    private static final int YOUNG_STEPS = 2000;
    private static final long POOL_BYTES = 2 << 20;
    private static final Duration BRIEFLY = Duration.ofMillis(5);
    private static final Duration TRANSFER = Duration.ofMillis(200);

    private final Memport memport;
    private final Board board;
    private final Role role;
    private final int life;
    private final SplittableRandom random;
    private final Receiver inbox;
    private final List<Pool> pools = new ArrayList<>();
    private final List<Outbox> outboxes = new ArrayList<>();
    private final Deque<Held> held = new ArrayDeque<>();
    // For each life, one more than the number that its next message should have.
    private final int[] expected = new int[1 << 16];
    private long steps;

    private record Held(Region region, int checksum) {}

    private static final class Outbox {
        Sender sender;
        List<String> devices;
        int sent;
    }

    private Worker(Memport memport, Board board, Role role, int life, long seed) {
        this.memport = memport;
        this.board = board;
        this.role = role;
        this.life = life;
        random = new SplittableRandom(seed);
        inbox = channel(role).openReceiver();
        for (String device : role.devices()) {
            pools.add(memport.device(device).pool(POOL_BYTES));
        }
        for (Role other : Role.values()) {
            if (other != role) {
                Outbox outbox = new Outbox();
                outbox.sender = channel(other).openSender();
                outbox.devices = other.devices();
                outboxes.add(outbox);
            }
        }
    }

    public static void main(String[] arguments) throws IOException, InterruptedException {
        Board board = new Board(Path.of(arguments[0]));
        Role role = Role.values()[Integer.parseInt(arguments[1])];
        try (Memport memport = Memport.builder()
                .transferTimeout(TRANSFER)
                .grantTimeout(Duration.ofMillis(20))
                .closeTimeout(Duration.ofMinutes(1))
                .open()) {
            Worker worker =
                    new Worker(memport, board, role, Integer.parseInt(arguments[2]), Long.parseLong(arguments[3]));
            while (!board.isStopped()) {
                worker.step();
            }
            worker.letGoOfEverything();
        }
    }

    // Then every exporter can free all of its device memory, and a stand-in fails the process if it does not.
    private void letGoOfEverything() throws InterruptedException {
        board.markStopped(role);
        for (boolean drained = false; !drained; ) {
            boolean noMoreWillCome = board.haveAllStopped();
            try (Region message = inbox.receive(BRIEFLY)) {
                drained = noMoreWillCome && message == null;
            } catch (PeerGoneException | UnavailableException exporterKilledOrSlow) {
                // As during the storm.
            }
        }
        held.forEach(last -> last.region.close());
    }

    private ChannelBuilder channel(Role owner) {
        return memport.channel("inbox " + owner.ordinal()).capacity(CAPACITY).spin(Duration.ZERO);
    }

    private void step() throws InterruptedException {
        try {
            boolean sent = act(outboxes.get(random.nextInt(outboxes.size())));
            Region message = sent || random.nextInt(CAPACITY) != 0 ? inbox.poll() : inbox.receive(BRIEFLY);
            if (message != null) {
                take(message);
            }
        } catch (PeerGoneException | UnavailableException exporterKilledOrPaused) {
            if (pools.size() == 1) {
                throw exporterKilledOrPaused;
            }
        } catch (OutOfSharedMemoryException othersHoldThePool) {
            memport.collect();
        }
    }

    private boolean act(Outbox outbox) {
        Pool pool = pools.get(random.nextInt(4) == 0 ? random.nextInt(pools.size()) : 0);
        if (!outbox.devices.contains(pool.device().name())) {
            pool = pools.getFirst();
        }
        // The slow paths are common early in a life, where most kills land.
        int dice = random.nextInt(++steps < YOUNG_STEPS ? 50 : 1000);
        if (dice == 0) {
            useTheCatalog();
            return true;
        }
        if (dice < 3) {
            Payload payload = Payload.noise(random);
            Region region = dice == 1 ? pool.device().allocate(payload.size()) : pool.allocate(payload.size());
            Handle handle = random.nextBoolean()
                    ? payload.writeTo(region).transfer()
                    : payload.writeTo(region).export();
            hold(region, payload);
            return send(outbox, pools.getFirst(), Payload.naming(handle, payload.checksum()));
        }
        Held last = held.peekLast();
        if (dice % 10 == 3
                && last != null
                && outbox.devices.contains(last.region.device().name())) {
            return send(outbox, last.region, last.checksum);
        }
        return send(outbox, pool, Payload.noise(random));
    }

    private boolean send(Outbox outbox, Pool pool, Payload payload) {
        try (Region region = pool.allocate(payload.size())) {
            return send(outbox, payload.writeTo(region), payload.checksum());
        }
    }

    private boolean send(Outbox outbox, Region region, int checksum) {
        long tag = (long) life << 48 | (outbox.sent & 0xffffL) << 32 | Integer.toUnsignedLong(checksum);
        boolean sent = outbox.sender.trySend(region, tag);
        outbox.sent += sent ? 1 : 0;
        return sent;
    }

    private void take(Region message) {
        checkOrder((int) (message.tag() >>> 48), (int) (message.tag() >>> 32) & 0xffff);
        String device = message.device().name();
        Payload payload = check(
                message,
                (int) message.tag(),
                device.equals("host")
                        ? Count.HOST_MESSAGES
                        : device.equals("cuda:0") ? Count.CUDA_MESSAGES : Count.ASCEND_MESSAGES);
        if (payload.namesAHandle()) {
            try {
                check(memport.importRegion(payload.namedHandle()), payload.namedChecksum(), Count.HANDLES);
            } catch (StaleHandleException closedOrExpired) {
                // Other bytes would have been the fault.
            }
        }
    }

    // Device memory dies with its exporter, and takes its messages along. Nothing else may be lost.
    private void checkOrder(int sender, int number) {
        int skipped = (number - (expected[sender] - 1)) & 0xffff;
        if (expected[sender] != 0 && skipped > (pools.size() == 1 ? 0 : CAPACITY)) {
            throw new AssertionError(
                    "Message " + number + " of life " + sender + " came after " + (expected[sender] - 2));
        }
        expected[sender] = number + 2;
    }

    private void useTheCatalog() {
        switch (random.nextInt(4)) {
            case 0 -> memport.catalog().free("entry " + role.ordinal());
            case 1 -> {
                Payload payload = Payload.noise(random);
                try (Region region = pools.getFirst().allocate(payload.size())) {
                    memport.catalog().replace("entry " + role.ordinal(), payload.writeTo(region));
                }
            }
            default -> {
                try (Region entry = memport.catalog().get("entry " + random.nextInt(Role.values().length))) {
                    Payload.read(entry);
                    board.add(role, Count.ENTRIES);
                } catch (NoSuchEntryException freed) {
                    // Other bytes would have been the fault.
                }
            }
        }
    }

    private Payload check(Region region, int checksum, Count count) {
        try (region) {
            Payload payload = Payload.read(region).expect(checksum);
            board.add(role, count);
            if (!payload.namesAHandle()) {
                hold(region.retain(), payload);
            }
            return payload;
        }
    }

    private void hold(Region region, Payload payload) {
        held.addLast(new Held(region, payload.checksum()));
        if (held.size() > HELD) {
            Held oldest = held.removeFirst();
            try (Region again = oldest.region) {
                Payload.read(again).expect(oldest.checksum);
            }
        }
    }
}
