package dev.memport.hostile.fuzz;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * Reads a fuzzer's bytes as changes to something valid, since ids are random and no saved file would fit a later run.
 * An edit is a byte for what to do, two for where, and eight for an operand.
 */
final class Edits {
    private static final int EDIT_BYTES = 11;
    private static final int LINE = 64;

    private final ByteBuffer input;

    Edits(byte[] input) {
        this.input = ByteBuffer.wrap(input).order(ByteOrder.LITTLE_ENDIAN);
    }

    int choose(int choices) {
        return input.hasRemaining() ? Byte.toUnsignedInt(input.get()) % choices : 0;
    }

    boolean hasMore() {
        return input.remaining() >= EDIT_BYTES;
    }

    /** Returns the changed bytes, which may be the given array. */
    byte[] applyNext(byte[] bytes, boolean mayCut) {
        int action = choose(8);
        int where = Short.toUnsignedInt(input.getShort());
        long operand = input.getLong();
        int[] words = wordsInUse(bytes);
        if (words.length == 0) {
            return bytes;
        }
        ByteBuffer file = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
        int at = words[where % words.length];
        switch (action) {
            case 0 -> file.putLong(at, operand);
            case 1 -> file.putLong(at, file.getLong(at) ^ (1L << operand));
            case 2 -> file.putLong(at, file.getLong(at) + ((long) (byte) operand << (operand >>> 8)));
            case 3 -> file.putLong(at, file.getLong(words[Math.floorMod(operand, words.length)]));
            case 4 -> file.put(at + (int) (operand & 7), (byte) (operand >>> 8));
            case 5 -> file.putLong(at, (short) operand);
            case 6 ->
                Arrays.fill(bytes, at, Math.min(at + (int) (operand & 0x1ff), bytes.length), (byte) (operand >>> 16));
            default -> {
                return mayCut ? Arrays.copyOf(bytes, at + (int) (operand & 7)) : bytes;
            }
        }
        return bytes;
    }

    /** Most of a file is zeros that nothing reads, so edits go to the lines in use and those that follow them. */
    private static int[] wordsInUse(byte[] bytes) {
        IntStream.Builder words = IntStream.builder();
        byte[] zeros = new byte[2 * LINE];
        for (int line = 0; line < bytes.length; line += LINE) {
            int from = Math.max(line - LINE, 0);
            int end = Math.min(line + LINE, bytes.length);
            if (!Arrays.equals(bytes, from, end, zeros, 0, end - from)) {
                for (int word = line; word + Long.BYTES <= end; word += Long.BYTES) {
                    words.add(word);
                }
            }
        }
        return words.build().toArray();
    }
}
