package dev.memport.internal.catalog;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.InvalidHandleException;
import dev.memport.internal.handle.HandleBytes;
import dev.memport.internal.handle.HandleData;
import dev.memport.internal.ledger.Cell;
import dev.memport.internal.ledger.Ledger;
import dev.memport.internal.os.FileFormat;
import dev.memport.internal.os.Names;
import dev.memport.internal.os.ShmFile;
import dev.memport.internal.os.ShmFolder;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * An entry's file, named by the digest of its name. It is little-endian, and never changes once it has that name.
 *
 * <pre>
 *  0  u32 version, u32 magic     16  u64 the cell's nonce                   32  u32 length of the name, u32 of the handle
 *  8  u64 offset of its cell     24  u64 flags: 1 outlives its exporter     40  the name, then an export handle
 * </pre>
 *
 * The file only points the way: the cell in the ledger decides whether the entry exists. An empty region has no cell.
 */
record Entry(String name, HandleData handle, long cell, long nonce, boolean outlivesExporter) {
    /** Ends the name of a file that is still being written. */
    static final String DRAFT = ".draft";

    private static final FileFormat FORMAT = new FileFormat("catalog entry", 1, 0x4e45504d, 40);
    private static final int CELL = 8;
    private static final int NONCE = 16;
    private static final int FLAGS = 24;
    private static final int NAME_LENGTH = 32;
    private static final int HANDLE_LENGTH = 36;
    private static final int MAX_SIZE = 1 << 17;

    enum Standing {
        PRESENT,
        EXPORTER_GONE,
        /** Freed, or left by a killed writer. */
        DEBRIS
    }

    /** Returns the name of an entry's file, and refuses a name that is not allowed. */
    static String fileOf(String name) {
        return Names.hex(Names.digestOf(Names.encode(name, "catalog entry")));
    }

    static boolean isFile(String file) {
        return file.length() == 32 && Names.isHex(file, 0, 32);
    }

    static @Nullable Entry read(ShmFolder folder, String fileName) {
        try (ShmFile file = folder.read(fileName)) {
            return file == null ? null : read(file);
        }
    }

    @SuppressWarnings("ByteBufferBackingArray") // It wraps a whole array.
    byte[] toBytes() {
        byte[] nameBytes = name.getBytes(UTF_8);
        byte[] handleBytes = handle.toBytes();
        return ByteBuffer.allocate(FORMAT.headerBytes() + nameBytes.length + handleBytes.length)
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(FORMAT.newHeader())
                .put(nameBytes)
                .put(handleBytes)
                .putLong(CELL, cell)
                .putLong(NONCE, nonce)
                .putLong(FLAGS, outlivesExporter ? 1 : 0)
                .putInt(NAME_LENGTH, nameBytes.length)
                .putInt(HANDLE_LENGTH, handleBytes.length)
                .array();
    }

    /** Refuses a name that was not read from its own file, and so would lead to another entry or to none. */
    void requireFile(String folder, String file) {
        if (!Names.hex(Names.digestOf(name.getBytes(UTF_8))).equals(file)) {
            throw FORMAT.damaged(folder + "/" + file, "it has another entry's name");
        }
    }

    boolean hasCell() {
        return handle.kind() == HandleData.Kind.EXPORT;
    }

    long namespaceKey() {
        return Names.keyOf(handle.namespace());
    }

    /** Tells whether both were read from the same publication. */
    boolean isSameAs(@Nullable Entry other) {
        return other != null && cell == other.cell && nonce == other.nonce && handle.equals(other.handle);
    }

    /** Returns the value of its cell while that holder has it. */
    long heldBy(long holder) {
        return Cell.ENTRY | Cell.heldBy(holder, nonce);
    }

    /** Returns the value of its cell, or 0 if the cell is no longer this entry's. */
    long referenceIn(Ledger ledger) {
        if (!ledger.holders.isCell(cell) || !ledger.records.isBlock(handle.block())) {
            return 0;
        }
        long value = ledger.holders.read(cell);
        return value == heldBy(Cell.holder(value)) && ledger.records.isAlive(handle.block()) ? value : 0;
    }

    /** Judges it by its ledger, which is null if that is gone or there is no cell. */
    Standing standingIn(@Nullable Ledger ledger) {
        if (!hasCell()) {
            return Standing.PRESENT;
        }
        if (!outlivesExporter && (ledger == null || !ledger.seats.isOwnerAlive())) {
            return Standing.EXPORTER_GONE;
        }
        return ledger != null && isHeldIn(ledger) && !ledger.records.isWithdrawn(handle.block())
                ? Standing.PRESENT
                : Standing.DEBRIS;
    }

    private boolean isHeldIn(Ledger ledger) {
        long value = referenceIn(ledger);
        while (value != 0) {
            long holder = Cell.holder(value);
            if (ledger.seats.isSeated(holder) && (ledger.seats.named(holder) != null || ledger.seats.isAlive(holder))) {
                return true;
            }
            // Its writer may have handed it to the catalog and left since the cell was read.
            long again = referenceIn(ledger);
            value = again == value ? 0 : again;
        }
        return false;
    }

    private static Entry read(ShmFile file) {
        ByteBuffer header = FORMAT.readHeader(file);
        ByteBuffer body = file.readStart((int) Math.min(file.statusAtOpen().size(), MAX_SIZE));
        int nameLength = header.getInt(NAME_LENGTH);
        int handleLength = header.getInt(HANDLE_LENGTH);
        if (nameLength <= 0 || handleLength <= 0 || (long) nameLength + handleLength > body.limit() - header.limit()) {
            throw FORMAT.damaged(file.name(), "it is cut");
        }
        byte[] name = new byte[nameLength];
        byte[] bytes = new byte[handleLength];
        body.position(header.limit()).get(name).get(bytes);
        HandleData handle;
        try {
            handle = HandleBytes.decode(bytes);
        } catch (InvalidHandleException e) {
            throw new InvalidHandleException("Cannot read " + ShmFile.path(file.name()) + ". " + e.getMessage(), e);
        }
        if (handle.kind() != HandleData.Kind.EXPORT && handle.kind() != HandleData.Kind.EMPTY) {
            throw FORMAT.damaged(file.name(), "its handle is not an export");
        }
        boolean outlives = (header.getLong(FLAGS) & 1) != 0;
        return new Entry(new String(name, UTF_8), handle, header.getLong(CELL), header.getLong(NONCE), outlives);
    }
}
