package dev.memport.triton.tests;

import static dev.memport.triton.MemoryKind.CUDA;
import static dev.memport.triton.MemoryKind.SYSTEM;
import static dev.memport.triton.TritonException.Code.ALREADY_EXISTS;
import static dev.memport.triton.TritonException.Code.INTERNAL;
import static dev.memport.triton.TritonException.Code.INVALID_ARGUMENT;
import static dev.memport.triton.TritonException.Code.NOT_FOUND;
import static dev.memport.triton.TritonException.Code.UNAVAILABLE;
import static dev.memport.triton.tests.Fixtures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.spi.Slab;
import dev.memport.triton.RegionRange;
import dev.memport.triton.registry.Lease;
import dev.memport.triton.registry.RegionRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RegistryTest {
    /** A multiple of every page size. */
    private static final int PAGE = 64 << 10;

    private final Memport memport = Fixtures.memport();
    private final RegionRegistry registry = RegionRegistry.builder(memport).open();
    private final String key = "/" + Fixtures.uniqueName();
    private final Path file = Path.of("/dev/shm" + key);

    @BeforeEach
    void makeSegment() throws IOException {
        byte[] contents = new byte[3 * PAGE];
        contents[PAGE + 8] = 42;
        Files.write(file, contents);
    }

    @AfterEach
    void nothingStaysMapped() throws IOException {
        try (memport) {
            registry.close();
            Files.delete(file);
            assertThat(memport.stats().openRegions()).isZero();
        }
    }

    @Test
    void noticesATruncatedSegmentWithoutTouchingIt() throws IOException {
        registry.registerSystem("a", key, PAGE, PAGE);
        RegionRange range = new RegionRange("a", 0, PAGE);
        try (Lease lease = registry.acquire(range)) {
            // No page is lost, so no access would fault.
            Files.write(file, new byte[2 * PAGE - 1]);
            assertFails(INVALID_ARGUMENT, "'a' was truncated", lease::checkIntact);
        }
        assertFails(INVALID_ARGUMENT, "'a' was truncated", () -> registry.acquire(range));
    }

    @Test
    void appliesTheOffsetOnceAndTakesTwoRegionsOnOneKey() {
        registry.registerSystem("whole", key, 0, 3 * PAGE);
        registry.registerSystem("part", key, PAGE, 64);
        try (Lease lease = registry.acquire(new RegionRange("part", 8, 2))) {
            assertThat(Fixtures.bytes(lease.region())).containsExactly(42, 0);
        }
    }

    @Test
    void aRegionInUseStaysUntilItsLastLeaseCloses() {
        registry.registerSystem("a", key, 0, 64);
        Lease first = registry.acquire(new RegionRange("a", 0, 64));
        registry.unregisterAll(SYSTEM);
        assertFails(ALREADY_EXISTS, "already in manager", () -> registry.registerSystem("a", key, 0, 64));
        try (Lease later = registry.acquire(new RegionRange("a", 0, 1))) {
            first.close();
            first.close();
            assertThat(first.region().isOpen()).isFalse();
            assertThat(registry.status(SYSTEM)).hasSize(1);
            assertThat(Fixtures.bytes(later.region())).containsExactly(0);
        }
        assertFails(NOT_FOUND, "Unable to find system", () -> registry.status(SYSTEM, "a"));
    }

    @Test
    void refusesRangesOutsideTheRegionThoughInsideTheSegment() {
        registry.registerSystem("a", key, PAGE, 64);
        assertFails(INVALID_ARGUMENT, "Invalid offset for", () -> registry.acquire(new RegionRange("a", 64, 1)));
        assertFails(INVALID_ARGUMENT, "Invalid offset for", () -> registry.acquire(new RegionRange("a", -32, 64)));
        assertFails(INVALID_ARGUMENT, "Integer overflow", () -> registry.acquire(new RegionRange("a", 32, -32)));
        assertFails(INVALID_ARGUMENT, "offset + byte size", () -> registry.acquire(new RegionRange("a", 1, 64)));
        registry.unregister(SYSTEM, "a");
        assertThat(registry.status(SYSTEM)).as("a refused range holds nothing").isEmpty();
    }

    @Test
    void refusesRegionsOutsideTheSegment() {
        long[][] outside = {{0, 3 * PAGE + 1}, {PAGE, 3 * PAGE}, {PAGE, -PAGE}, {-PAGE, PAGE}, {PAGE, Long.MAX_VALUE}};
        for (long[] range : outside) {
            assertFails(INVALID_ARGUMENT, "invalid args", () -> registry.registerSystem("a", key, range[0], range[1]));
        }
        assertFails(INVALID_ARGUMENT, "address space", () -> registry.registerSystem("a", key, 1, 1));
        assertFails(INVALID_ARGUMENT, "64 bytes, not 48", () -> registry.registerCuda("a", new byte[48], 0, 1));
        assertThat(registry.status(CUDA)).isEmpty();
    }

    @Test
    void refusesFilesOutsideSharedMemory(@TempDir Path folder) throws IOException {
        Path outside = Files.write(folder.resolve("file"), new byte[64]);
        Path link = Files.createSymbolicLink(Path.of(file + "-link"), outside);
        try {
            for (String path :
                    List.of(outside.toString(), "/../.." + outside, key + "-link", key + "\0x", "/.", "/..")) {
                assertFails(INTERNAL, "Unable to open", () -> registry.registerSystem("a", path, 0, 1));
            }
        } finally {
            Files.delete(link);
        }
    }

    @Test
    void refusesTheLedgerButNotTheData() throws IOException {
        try (Region region = memport.device("host").allocate(64);
                Stream<Path> files = Files.list(file.getParent())) {
            String data = new String(Slab.of(region).raw(), UTF_8);
            registry.registerSystem("data", data, 0, 64);
            String ownLedgers = data.substring(1, data.indexOf("-data-")) + "-ledger-";
            List<String> ledgers = files.map(path -> path.getFileName().toString())
                    .filter(name -> name.startsWith(ownLedgers))
                    .toList();
            assertThat(ledgers).isNotEmpty();
            for (String ledger : ledgers) {
                assertFails(INTERNAL, "Unable to open", () -> registry.registerSystem("ledger", "//" + ledger, 0, 1));
            }
        }
    }

    @Test
    void admitsOnlyTheListedPrefixesUpToTheLimit() {
        try (RegionRegistry strict = RegionRegistry.builder(memport)
                .allowKeyPrefix(key)
                .maxRegions(1)
                .open()) {
            assertFails(INVALID_ARGUMENT, "does not allow", () -> strict.registerSystem("a", "/triton-test-", 0, 1));
            strict.registerSystem("a", key.substring(1), 0, 1);
            assertFails(UNAVAILABLE, "limit of 1 regions", () -> strict.registerSystem("b", key, 0, 1));
        }
    }

    @Test
    void refusesTritonsReservedPrefixBehindAnySlashes() {
        for (String slashes : List.of("", "/", "///")) {
            String reserved = slashes + "triton_python_backend_shm_region_x";
            assertFails(INVALID_ARGUMENT, "reserved prefix", () -> registry.registerSystem("a", reserved, 0, 1));
            assertFails(INVALID_ARGUMENT, "invalid shm key", () -> registry.registerSystem("a", slashes, 0, 1));
        }
    }
}
