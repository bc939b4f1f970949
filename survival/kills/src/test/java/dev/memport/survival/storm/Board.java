package dev.memport.survival.storm;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Counts that outlive the process that made them: eight words for each role, in a mapped file. */
final class Board {
    /** What passed its checksum. */
    enum Count {
        HOST_MESSAGES,
        CUDA_MESSAGES,
        ASCEND_MESSAGES,
        HANDLES,
        ENTRIES
    }

    private static final long WORDS_PER_ROLE = 8;
    private static final long HAS_STOPPED = 7;
    private static final long STOP = Role.values().length * WORDS_PER_ROLE;

    private final MemorySegment words;

    Board(Path file) throws IOException {
        try (FileChannel channel = FileChannel.open(file, CREATE, READ, WRITE)) {
            words = channel.map(FileChannel.MapMode.READ_WRITE, 0, (STOP + 1) * Long.BYTES, Arena.ofAuto());
        }
    }

    void add(Role role, Count count) {
        words.setAtIndex(JAVA_LONG, role.ordinal() * WORDS_PER_ROLE + count.ordinal(), get(role, count) + 1);
    }

    long get(Role role, Count count) {
        return load(role.ordinal() * WORDS_PER_ROLE + count.ordinal());
    }

    long total(Count count) {
        return Stream.of(Role.values()).mapToLong(role -> get(role, count)).sum();
    }

    long handoffs(Role role) {
        return Stream.of(Count.values()).mapToLong(count -> get(role, count)).sum();
    }

    long handoffs() {
        return Stream.of(Role.values()).mapToLong(this::handoffs).sum();
    }

    void stop() {
        words.setAtIndex(JAVA_LONG, STOP, 1);
    }

    boolean isStopped() {
        return load(STOP) != 0;
    }

    /** Notes that a role will send no more. */
    void markStopped(Role role) {
        words.setAtIndex(JAVA_LONG, role.ordinal() * WORDS_PER_ROLE + HAS_STOPPED, 1);
    }

    boolean haveAllStopped() {
        return Stream.of(Role.values()).allMatch(role -> load(role.ordinal() * WORDS_PER_ROLE + HAS_STOPPED) != 0);
    }

    private long load(long index) {
        return (long) JAVA_LONG.varHandle().getVolatile(words, index * Long.BYTES);
    }
}
