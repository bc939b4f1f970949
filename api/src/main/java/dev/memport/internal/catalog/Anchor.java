package dev.memport.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.AccessDeniedException;
import dev.memport.UnavailableException;
import dev.memport.internal.ledger.NamedHolder;
import dev.memport.internal.os.FileFormat;
import dev.memport.internal.os.FileStatus;
import dev.memport.internal.os.Futex;
import dev.memport.internal.os.Machine;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.Pause;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.ShmFolder;
import dev.memport.internal.os.Users;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The file that stands for a catalog, and the folder of its entries. Each call opens its own, so that its locks exclude
 * threads as well as processes, and nothing stays open between calls. Fields are little-endian 64-bit words.
 *
 * <pre>
 *  0  version (32 bits), magic     16  1 if tied to an owner     320  doorbell (futex)
 *  8  instance                     24  name: length, bytes
 *
 * locks on bytes   0  shared by waiters    2  to tie it or remove it
 *                  1  the tied owner's     16 + the first 7 bytes of a name's digest: to write that name
 * </pre>
 *
 * The folder's name has the instance in it, so a later catalog of the same name shares no file with this one. The
 * catalog is alive while both exist and, if it is tied, its owner's lock is held.
 */
final class Anchor implements AutoCloseable {
    static final int WAITING_LOCK = 0;
    static final int OWNER_LOCK = 1;
    static final int LIFE_LOCK = 2;

    private static final FileFormat FORMAT = new FileFormat("catalog", 1, 0x5443504d, 288);
    private static final int INSTANCE = 8;
    private static final int TIED = 16;
    private static final int NAME = 24;
    private static final int DOORBELL = 320;
    private static final int SIZE = 384;
    private static final int NAME_LOCKS = 16;
    private static final long PATIENCE_NANOS = 5_000_000_000L;

    final ShmFile file;
    final long instance;

    private final long namespaceKey;
    private final UUID digest;
    private final ByteBuffer header;
    private @Nullable ShmFolder folder;
    private long mapped;

    private Anchor(ShmFile file, long namespaceKey, UUID digest) {
        this.file = file;
        this.namespaceKey = namespaceKey;
        this.digest = digest;
        try {
            header = FORMAT.readHeader(file);
            if (file.status().size() < SIZE) {
                throw FORMAT.damaged(file.name(), "it is cut");
            }
        } catch (RuntimeException e) {
            file.close();
            throw e;
        }
        instance = header.getLong(INSTANCE);
    }

    /** Opens it whoever made it. Returns null if there is none. */
    static @Nullable Anchor open(long namespaceKey, UUID digest) {
        ShmFile file = ShmFile.open(Names.named(namespaceKey, Names.CATALOG, digest), true);
        return file == null ? null : new Anchor(file, namespaceKey, digest);
    }

    static @Nullable Anchor open(CatalogSettings settings) {
        ShmFile file = ShmFile.open(settings.fileName(), true);
        if (file == null) {
            return null;
        }
        FileStatus status = file.statusAtOpen();
        // Anyone can put a file under a predictable name, so another user's is used only by agreement.
        if (!status.isMine() && !status.isSharedWith(settings.group())) {
            file.close();
            throw new AccessDeniedException("Cannot use " + settings + ": it belongs to user " + status.uid()
                    + ". Give all its users the same Catalog.Builder.group, or use another name or namespace.");
        }
        return new Anchor(file, settings.namespaceKey(), settings.digest());
    }

    /** Makes an empty, untied catalog. Returns null if another process was faster. */
    static @Nullable Anchor create(CatalogSettings settings) {
        long key = settings.namespaceKey();
        long instance = Machine.random();
        byte[] name = settings.name().getBytes(UTF_8);
        ByteBuffer header = FORMAT.newHeader()
                .putLong(INSTANCE, instance)
                .putLong(NAME, name.length)
                .put(NAME + Long.BYTES, name);
        String folder = Names.entries(key, settings.digest(), instance);
        ShmFile file = null;
        try {
            // The draft is named after the instance, which tells a sweep that the folder is not debris.
            file = FORMAT.create(
                    Names.draft(key, instance),
                    settings.fileName(),
                    header,
                    SIZE,
                    settings.group(),
                    () -> ShmFolder.create(folder, settings.group()));
        } finally {
            if (file == null) {
                ShmFolder.removeIfEmpty(folder);
            }
        }
        return file == null ? null : new Anchor(file, key, settings.digest());
    }

    String name() {
        int length = Math.clamp(header.getLong(NAME), 0, Names.MAX_BYTES);
        byte[] name = new byte[length];
        header.get(NAME + Long.BYTES, name);
        return new String(name, UTF_8);
    }

    /** Returns what a ledger's seat says of this catalog. */
    NamedHolder holder() {
        return new NamedHolder(NamedHolder.Kind.CATALOG, namespaceKey, digest, instance, 0);
    }

    /** Returns the group that its maker admitted, or {@link Users#NO_GROUP}. */
    long group() {
        FileStatus status = file.status();
        return status.isSharedWith(status.gid()) ? status.gid() : Users.NO_GROUP;
    }

    String folderName() {
        return Names.entries(namespaceKey, digest, instance);
    }

    /** Returns the entries' folder, once {@link #isAlive()} has said so. */
    ShmFolder folder() {
        if (folder == null) {
            throw new IllegalStateException("The folder of " + file.name() + " is not open");
        }
        return folder;
    }

    /** Tells whether it is alive. Once it is not, it never is again. */
    boolean isAlive() {
        if (file.status().links() == 0 || hasLostOwner()) {
            return false;
        }
        if (folder == null) {
            folder = ShmFolder.open(folderName());
        }
        FileStatus status = folder == null ? null : folder.status();
        return status != null
                && status.links() != 0
                && status.uid() == file.statusAtOpen().uid();
    }

    boolean isTied() {
        return FORMAT.readHeader(file).getLong(TIED) != 0;
    }

    /** The owner's own anchor cannot ask this, since the kernel does not show it its own lock. */
    boolean hasLostOwner() {
        return isTied() && !file.isLockedByOthers(OWNER_LOCK, 1);
    }

    /** Ties it to whoever has this open. The caller holds {@link #LIFE_LOCK} and {@link #OWNER_LOCK}. */
    @SuppressWarnings("ByteBufferBackingArray") // A header wraps a whole array.
    void markTied() {
        file.writeStart(Arrays.copyOf(header.putLong(TIED, 1).array(), NAME));
    }

    /** Returns the byte that the writers of an entry's file lock. */
    static long lockOf(String entryFile) {
        return NAME_LOCKS + Long.parseLong(entryFile, 0, 14, 16);
    }

    /** Locks a byte until this closes. It waits a bounded time, since the holder may be paused. */
    void lock(long position, String what) {
        long start = System.nanoTime();
        for (long pause = 20_000; !file.tryLock(position); pause = Math.min(2 * pause, 1_000_000)) {
            if (System.nanoTime() - start > PATIENCE_NANOS) {
                throw new UnavailableException("Cannot change " + what + ": another process has been changing it for 5"
                        + " s, and seems to be paused. Resume or end that process.");
            }
            Pause.keepingInterrupt(pause);
        }
    }

    /** Returns the address of the word that waiters sleep on, valid until this closes. */
    long doorbell() {
        if (mapped == 0) {
            mapped = file.map(SIZE, true, false);
        }
        return mapped + DOORBELL;
    }

    /** A waiter locks before it looks, so one that this misses will see the change by itself. */
    void wakeWaiters() {
        if (file.isLockedByOthers(WAITING_LOCK, 1)) {
            Futex.signal(doorbell());
        }
    }

    @Override
    public void close() {
        if (folder != null) {
            folder.close();
        }
        if (mapped != 0) {
            ShmFile.unmap(mapped, SIZE);
        }
        file.close();
    }
}
