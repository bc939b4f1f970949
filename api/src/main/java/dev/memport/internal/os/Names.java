package dev.memport.internal.os;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.UUID;

/**
 * The names of memport's files in /dev/shm: {@code memport-KEY-KIND-ID}, where KEY stands for a namespace. Users' text
 * is only ever hashed into them, so it cannot reach another file.
 */
public final class Names {
    public static final int MAX_BYTES = 255;
    public static final String LEDGER = "ledger";
    public static final String DATA = "data";
    public static final String CHANNEL = "channel";
    public static final String CATALOG = "catalog";
    public static final String ENTRIES = "entries";
    public static final String DRAFT = "draft";

    private static final String START = "memport-";
    private static final int KIND_AT = START.length() + 17;

    private Names() {}

    /** Returns a user's name for something in UTF-8, and refuses one that is empty, too long or not text. */
    public static byte[] encode(String name, String what) {
        byte[] bytes = name.length() > MAX_BYTES ? null : name.getBytes(UTF_8);
        if (bytes == null || bytes.length == 0 || bytes.length > MAX_BYTES) {
            throw new IllegalArgumentException("The name of a " + what + " takes 1 to " + MAX_BYTES
                    + " bytes in UTF-8, and this one is " + (name.isEmpty() ? "empty" : "longer") + "; choose another");
        }
        if (!new String(bytes, UTF_8).equals(name)) {
            throw new IllegalArgumentException(
                    "The " + what + " name '" + name + "' has half of a surrogate pair; give whole characters");
        }
        return bytes;
    }

    /** Returns a namespace's key: FNV-1a, since loading SHA-256 would slow every start. */
    public static long keyOf(String namespace) {
        long hash = 0xcbf29ce484222325L;
        for (byte b : namespace.getBytes(UTF_8)) {
            hash = (hash ^ (b & 0xff)) * 0x100000001b3L;
        }
        return hash;
    }

    /** Returns the first 128 bits of a name's SHA-256. */
    public static UUID digestOf(byte[] name) {
        try {
            ByteBuffer digest =
                    ByteBuffer.wrap(MessageDigest.getInstance("SHA-256").digest(name));
            return new UUID(digest.getLong(), digest.getLong());
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("Every JDK has SHA-256", e);
        }
    }

    /** Returns how the name of each of a namespace's files starts. */
    public static String prefix(long key) {
        return START + hex(key) + "-";
    }

    public static String ledger(long key, long ledgerId) {
        return prefix(key) + LEDGER + "-" + hex(ledgerId);
    }

    public static String data(long key, long ledgerId, long slab) {
        return prefix(key) + DATA + "-" + hex(ledgerId) + "-" + hex(slab);
    }

    /** Returns the file of a channel or catalog, from the {@link #digestOf} its name. */
    public static String named(long key, String kind, UUID digest) {
        return prefix(key) + kind + "-" + hex(digest);
    }

    /** Returns the folder that holds the entries of one instance of a catalog. */
    public static String entries(long key, UUID digest, long instance) {
        return named(key, ENTRIES, digest) + "-" + hex(instance);
    }

    public static String draft(long key, long id) {
        return prefix(key) + DRAFT + "-" + hex(id);
    }

    /** Returns the KIND of a file that is named exactly as memport names them, and otherwise the empty string. */
    public static String kindOf(String file) {
        int end = file.indexOf('-', KIND_AT);
        if (end < 0 || !file.startsWith(START) || !isHex(file, START.length(), KIND_AT - 1)) {
            return "";
        }
        String kind = file.substring(KIND_AT, end);
        int id = end + 1;
        int length = file.length() - id;
        boolean fits = switch (kind) {
            case LEDGER, DRAFT -> length == 16 && isHex(file, id, id + 16);
            case CHANNEL, CATALOG -> length == 32 && isHex(file, id, id + 32);
            case DATA -> length == 33 && isHex(file, id, id + 16) && isHex(file, id + 17, id + 33);
            case ENTRIES -> length == 49 && isHex(file, id, id + 32) && isHex(file, id + 33, id + 49);
            default -> false;
        };
        return fits ? kind : "";
    }

    /** Returns the ledger's id from the name of a ledger or of a data segment. */
    public static long ledgerIdOf(String file) {
        int id = file.indexOf('-', KIND_AT) + 1;
        return Long.parseUnsignedLong(file, id, id + 16, 16);
    }

    /** Returns the digest from the name of a catalog's file or folder. */
    public static UUID digestIn(String file) {
        int id = file.indexOf('-', KIND_AT) + 1;
        return new UUID(
                Long.parseUnsignedLong(file, id, id + 16, 16), Long.parseUnsignedLong(file, id + 16, id + 32, 16));
    }

    /** Returns the instance from the name of a catalog's folder. */
    public static long instanceIn(String folder) {
        return Long.parseUnsignedLong(folder, folder.length() - 16, folder.length(), 16);
    }

    public static String hex(UUID digest) {
        return hex(digest.getMostSignificantBits()) + hex(digest.getLeastSignificantBits());
    }

    public static boolean isHex(String text, int from, int to) {
        for (int i = from; i < to; i++) {
            if ("0123456789abcdef".indexOf(text.charAt(i)) < 0) {
                return false;
            }
        }
        return true;
    }

    private static String hex(long value) {
        String digits = Long.toHexString(value);
        return "0".repeat(16 - digits.length()) + digits;
    }
}
