package dev.memport.internal.ledger;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.AccessDeniedException;
import dev.memport.MemportException;
import dev.memport.internal.os.FileStatus;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.Users;
import dev.memport.internal.os.Words;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One process's view of the shared file in which an exporter's references are kept; {@link Layout} draws it. Whoever
 * closes it makes sure that no thread still uses it.
 */
public final class Ledger implements AutoCloseable {
    public final long namespaceKey;
    public final long id;
    public final String namespace;
    public final Seats seats;
    public final OwnerWatch owner;
    public final Holders holders;
    public final Records records;
    public final Grants grants;

    private final LedgerFile file;
    private long seatFingerprint;
    private volatile boolean closed;

    private Ledger(LedgerFile file, String namespace, long id, NamedHolder.Probe probe, boolean asOwner) {
        this.file = file;
        this.namespace = namespace;
        namespaceKey = Names.keyOf(namespace);
        this.id = id;
        seats = new Seats(file, id, probe, asOwner);
        owner = new OwnerWatch(seats);
        holders = new Holders(file, seats);
        records = new Records(file, holders);
        grants = new Grants(file, seats);
    }

    /** Makes a ledger with this process in the owner's seat. */
    public static Ledger create(String namespace, long group, NamedHolder.Probe probe) {
        long key = Names.keyOf(namespace);
        while (true) {
            long id = Machine.random();
            ShmFile file =
                    Layout.FORMAT.create(key, Names.ledger(key, id), start(namespace, id), Layout.INITIAL_SIZE, group);
            Ledger ledger = file == null ? null : map(file, key, id, probe, namespace);
            if (ledger != null) {
                return ledger;
            }
        }
    }

    /** Opens a ledger without taking a seat. Returns null if it is gone. */
    public static @Nullable Ledger open(long namespaceKey, long id, NamedHolder.Probe probe) {
        ShmFile file = ShmFile.open(Names.ledger(namespaceKey, id), true);
        return file == null ? null : map(file, namespaceKey, id, probe, null);
    }

    /** Tells cheaply whether a ledger exists and its owner holds its seat. */
    public static boolean hasOwner(String name) {
        try (ShmFile file = ShmFile.open(name, false)) {
            return file != null && file.isLockedByOthers(0, 1);
        }
    }

    public boolean isClosed() {
        return closed;
    }

    /** Tells whether its owner, if alive, is this process. A driver cannot open its own process's handle. */
    public boolean isOwnedByThisProcess() {
        return Words.load(file.base + Layout.OWNER_PID) == Machine.pid()
                && Words.load(file.base + Layout.OWNER_PID_NAMESPACE) == Machine.pidNamespace();
    }

    /** Returns the name of the shared memory object that holds a slab, if it is one that outlives its owner. */
    public String segmentName(long slab) {
        return Names.data(namespaceKey, id, slab);
    }

    /** Ends a slab's use once none of its blocks is alive. Anyone may call it, and again. */
    public void retire(long slab) {
        // Unlinked first, so that a kill here leaves a record that still leads to the name.
        ShmFile.unlink(segmentName(slab));
        records.withdraw(slab);
    }

    /** Strikes out the dead, and tells whether anything has happened that could let a scan free more. */
    public synchronized boolean needsScan() {
        long before = seatFingerprint;
        seatFingerprint = seats.strikeOutDead();
        boolean active = holders.takeActivity();
        return active || seatFingerprint != before;
    }

    /**
     * Does the owner's collecting if it has gone, and removes the ledger once nothing is held. That is final, since only
     * an owner starts lives. Returns whether the ledger is finished.
     */
    public boolean collectForAbsentOwner() {
        if (seats.isOwnerAlive()) {
            return false;
        }
        seats.strikeOutDead();
        Set<Long> slabsInUse = new HashSet<>();
        Set<Long> slabs = new HashSet<>();
        records.forEachAlive(
                block -> {
                    long slab = records.slabOf(block);
                    if (slab == 0 || !records.outlivesOwner(slab)) {
                        records.end(block);
                    } else if (!holders.reclaim(block)) {
                        slabsInUse.add(slab);
                    }
                },
                slabs::add);
        for (long slab : slabs) {
            // Another user may not unlink it; the record then stays for a collector who may.
            if (!slabsInUse.contains(slab) && ShmFile.unlink(segmentName(slab))) {
                records.end(slab);
            }
        }
        if (slabsInUse.isEmpty()) {
            ShmFile.unlink(file.file.name());
        }
        return slabsInUse.isEmpty();
    }

    /** Returns who a cell's value stands for, for people. */
    public String describe(long value) {
        if (Cell.isTicket(value)) {
            return "an unclaimed transfer";
        }
        NamedHolder named = seats.named(Cell.holder(value));
        if (named == null) {
            return "process " + seats.pid(Cell.holder(value));
        }
        return named.kind() == NamedHolder.Kind.CHANNEL ? "a queued message" : "a catalog entry";
    }

    /** Returns the failure for something that no ledger can hold if all follow the protocol. */
    public MemportException damaged(String why) {
        return file.damaged(why);
    }

    @Override
    public void close() {
        closed = true;
        seats.close();
        file.close();
    }

    /** {@code owned} is the namespace of a ledger that this process has just made, and otherwise null. */
    private static @Nullable Ledger map(
            ShmFile file, long key, long id, NamedHolder.Probe probe, @Nullable String owned) {
        boolean asOwner = owned != null;
        Ledger ledger = null;
        try {
            String namespace = owned == null ? validate(file, key, id) : owned;
            long base = file.mapApartFromLocks(Layout.MAX_SIZE);
            ledger = base == 0 ? null : new Ledger(new LedgerFile(file, base), namespace, id, probe, asOwner);
            return ledger;
        } finally {
            if (ledger == null) {
                if (asOwner) {
                    ShmFile.unlink(file.name());
                }
                file.close();
            }
        }
    }

    /** Returns the ledger's namespace. */
    private static String validate(ShmFile file, long key, long id) {
        FileStatus status = file.statusAtOpen();
        // The kernel lets root through; the policy does not.
        if (!status.isMine() && !(status.isSharedWith(status.gid()) && Users.isMemberOf(status.gid()))) {
            throw new AccessDeniedException(ShmFile.path(file.name()) + " belongs to user " + status.uid()
                    + ". Run as that user, or have the exporter allocate with Access.withGroup and a group of yours.");
        }
        ByteBuffer header = Layout.FORMAT.readHeader(file);
        byte[] name = new byte[Math.clamp(header.getLong(Layout.NAMESPACE), 0, Names.MAX_BYTES)];
        header.get(Layout.NAMESPACE + Long.BYTES, name);
        String namespace = new String(name, UTF_8);
        if (header.getLong(Layout.ID) != id || Names.keyOf(namespace) != key || status.size() < Layout.LINES) {
            throw Layout.FORMAT.damaged(file.name(), "it is cut, or is another ledger's copy");
        }
        return namespace;
    }

    private static ByteBuffer start(String namespace, long id) {
        byte[] name = namespace.getBytes(UTF_8);
        ByteBuffer start = ByteBuffer.wrap(
                        Arrays.copyOf(Layout.FORMAT.newHeader().array(), Layout.SEATS + Layout.LINE))
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong(Layout.ID, id)
                .putLong(Layout.OWNER_PID, Machine.pid())
                .putLong(Layout.OWNER_PID_NAMESPACE, Machine.pidNamespace())
                .putLong(Layout.END, Layout.LINES)
                .putLong(Layout.SEATS_USED, 1)
                .putLong(Layout.NAMESPACE, name.length)
                .put(Layout.NAMESPACE + Long.BYTES, name);
        Seats.writeOwner(start);
        return start;
    }
}
