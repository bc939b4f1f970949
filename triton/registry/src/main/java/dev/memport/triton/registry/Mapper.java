package dev.memport.triton.registry;

import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.MemportException;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Errors;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.System.Logger.Level;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Decides whether a client may name some memory, and maps it. Causes go to the log, since they describe the server. */
final class Mapper {
    private static final System.Logger LOG = System.getLogger("dev.memport.triton");
    private static final String RESERVED_PREFIX = "triton_python_backend_shm_region_";
    private static final Path SEGMENTS = Path.of("/dev/shm");
    private static final int MAX_KEY_LENGTH = 1024;
    private static final int CUDA_HANDLE_BYTES = 64;

    private final Memport memport;
    private final List<String> keyPrefixes;
    private final Predicate<String> refusedKeys;

    Mapper(Memport memport, List<String> keyPrefixes, Predicate<String> refusedKeys) {
        this.memport = memport;
        this.keyPrefixes = keyPrefixes;
        this.refusedKeys = refusedKeys;
    }

    /** Drops the leading slashes, as {@code shm_open} does. */
    static String bare(String key) {
        int start = 0;
        while (start < key.length() && key.charAt(start) == '/') {
            start++;
        }
        return key.substring(start);
    }

    void checkKey(String name, String key) {
        String bare = bare(key);
        String refusal = "cannot register shared memory region " + quote(name);
        if (bare.isEmpty() || key.length() > MAX_KEY_LENGTH) {
            throw invalid(refusal + " - invalid shm key " + quote(key));
        }
        if (bare.startsWith(RESERVED_PREFIX)) {
            throw invalid(refusal + " with key " + quote(key) + " as the key contains the reserved prefix "
                    + quote(RESERVED_PREFIX));
        }
        if (refusedKeys.test("/" + bare)
                || (!keyPrefixes.isEmpty() && keyPrefixes.stream().noneMatch(bare::startsWith))) {
            throw invalid(refusal + " with key " + quote(key) + " as the server does not allow that key");
        }
    }

    Mapping system(String name, String key, long offset, long byteSize) {
        Region segment = openWritable(key);
        try {
            if (offset < 0 || byteSize < 0 || offset > segment.size() || byteSize > segment.size() - offset) {
                throw failed(name, "invalid args");
            }
            if (byteSize == 0 || (offset != 0 && offset % pageSize() != 0)) {
                throw failed(
                        name,
                        "unable to process address space: the size must be positive, and the offset a multiple of "
                                + pageSize());
            }
            return new Mapping(new RegionStatus(name, MemoryKind.SYSTEM, key, offset, 0, byteSize), segment, file(key));
        } catch (RuntimeException e) {
            segment.close();
            throw e;
        }
    }

    Mapping cuda(String name, byte[] handle, long deviceId, long byteSize) {
        if (handle.length != CUDA_HANDLE_BYTES) {
            throw invalid("'raw_handle' must be a cudaIpcMemHandle_t of 64 bytes, not " + handle.length);
        }
        List<Device> gpus = memport.devices().stream()
                .filter(device -> device.provider().equals("cuda"))
                .toList();
        if (gpus.isEmpty()) {
            throw invalid("failed to register CUDA shared memory region: " + quote(name) + ", " + Errors.NO_GPUS);
        }
        Device gpu = gpus.stream()
                .filter(device -> device.ordinal() == deviceId)
                .findAny()
                .orElseThrow(() -> failed(name, "invalid args: the server has no GPU " + deviceId));
        if (byteSize <= 0) {
            throw failed(name, "invalid args");
        }
        try {
            Region memory = memport.importRegion(Handle.ofRaw(gpu, handle, 0, TensorType.bytes(byteSize)));
            return new Mapping(new RegionStatus(name, MemoryKind.CUDA, "", 0, deviceId, byteSize), memory, null);
        } catch (MemportException | IllegalArgumentException | IndexOutOfBoundsException e) {
            LOG.log(Level.DEBUG, "Cannot open a client's CUDA handle", e);
            throw opens(gpu, handle) ? failed(name, "invalid args") : invalid(Errors.CANNOT_OPEN_CUDA);
        }
    }

    /** Tells a wrong size from a handle that is no use here, for which a client can fall back to copying. */
    private boolean opens(Device gpu, byte[] handle) {
        try {
            return memport.isLive(Handle.ofRaw(gpu, handle, 0, TensorType.bytes(1)));
        } catch (MemportException | IllegalArgumentException e) {
            return false;
        }
    }

    private Region openWritable(String key) {
        try {
            Region segment = memport.openSegment("/" + bare(key));
            if (!segment.isReadOnly()) {
                return segment;
            }
            segment.close();
        } catch (MemportException | IllegalArgumentException e) {
            LOG.log(Level.DEBUG, "Cannot open a client's segment", e);
        }
        throw Errors.internal(Errors.CANNOT_OPEN + quote(key));
    }

    private static Mapping.@Nullable SegmentFile file(String key) {
        try {
            return Mapping.SegmentFile.at(SEGMENTS.resolve(bare(key)));
        } catch (InvalidPathException notInThisLocale) {
            return null;
        }
    }

    /** A block of tmpfs is a page. */
    private static long pageSize() {
        try {
            return Files.getFileStore(SEGMENTS).getBlockSize();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static TritonException failed(String name, String why) {
        return invalid("failed to register shared memory region " + quote(name) + ": " + why);
    }
}
