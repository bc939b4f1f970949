package dev.memport.internal.ledger;

import dev.memport.internal.os.FileFormat;

/**
 * Where things are in a ledger file. Every field is a little-endian 64-bit word.
 *
 * <pre>
 * header      0  version (32 bits), magic     64  end of the lines in use    128  activity flag
 *             8  ledger id                    72  seats ever used            192  grant doorbell (futex)
 *            16  owner's pid                  80  nonce counter              256  namespace: length, bytes
 *            24  owner's PID namespace
 * seats    1024  1024 of 64 bytes; the lock on byte N of the file belongs to seat N
 * lines   66560  64 bytes each, handed out in order and never moved
 *
 * seat        0  incarnation, kind            a process:  16 request  24 slab  32 peer id  56 answer (futex)
 *             8  pid, for people              a name:     16 namespace key  24, 32 digest  40 instance  48 lane
 *
 * line        0  state (see State)            16  offset of the next line of cells, or 0
 *             8  a block's slab and size      24  five cells (see Cell)
 * </pre>
 *
 * A block, which is one allocated region, takes one line. A slab takes one and then its {@link SlabInfo}.
 */
final class Layout {
    static final FileFormat FORMAT = new FileFormat("ledger", 1, 0x474c504d, 1024);

    static final int ID = 8;
    static final int OWNER_PID = 16;
    static final int OWNER_PID_NAMESPACE = 24;
    static final int END = 64;
    static final int SEATS_USED = 72;
    static final int NONCE = 80;
    static final int ACTIVITY = 128;
    static final int DOORBELL = 192;
    static final int NAMESPACE = 256;

    static final int LINE = 64;
    static final int SEATS = 1024;
    static final int SEAT_COUNT = 1024;
    static final int LINES = SEATS + SEAT_COUNT * LINE;

    static final int EXTENT = 8;
    static final int LINK = 16;
    static final int CELLS = 24;
    static final int SLAB_LINES = 7;

    static final long INITIAL_SIZE = 80 << 10;
    static final long GROWTH = 256 << 10;
    static final long MAX_SIZE = 1 << 30;

    private Layout() {}
}
