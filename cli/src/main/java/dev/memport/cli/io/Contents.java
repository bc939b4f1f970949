package dev.memport.cli.io;

import dev.memport.Capability;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cli.npy.NpyException;
import dev.memport.cli.npy.NpyHeader;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;

/** Reads all of a region, on any device, to hash it and to save it. */
public final class Contents {
    /** Takes a region's bytes, part after part. */
    public interface Sink {
        void accept(MemorySegment part) throws IOException;
    }

    private Contents() {}

    /** Fails if a tensor of this type cannot be saved under that name. */
    public static void requireSavable(TensorType type, String file) {
        try {
            if (NpyHeader.isNpy(file)) {
                NpyHeader.bytesFor(type);
            }
        } catch (NpyException e) {
            throw OutputFile.cannotWrite(file, e);
        }
    }

    /** Returns the SHA-256 of a region's bytes. */
    public static String hash(Region region, Streams streams) {
        try {
            return hash(region, streams, "Hashing", _ -> {});
        } catch (IOException e) {
            throw Failure.to("hash the region", e);
        }
    }

    /** Saves a region, as a tensor if the file is a .npy file, and returns the SHA-256 of its bytes. */
    public static String save(Region region, OutputFile file, Streams streams) {
        TensorType type = region.type();
        try {
            boolean isNpy = NpyHeader.isNpy(file.name);
            if (isNpy) {
                file.write(MemorySegment.ofArray(NpyHeader.bytesFor(type)));
            }
            String hash;
            if (!isNpy || type.isCOrder() || type.isFortranOrder()) {
                hash = hash(region, streams, "Saving", file::write);
            } else {
                hash = hash(region, streams);
                gather(region, file, streams);
            }
            file.commit();
            return hash;
        } catch (IOException e) {
            throw OutputFile.cannotWrite(file.name, e);
        }
    }

    /** Copies a region through a buffer on the heap, which a truncated segment cannot take away under a digest. */
    public static void forEachPart(Region region, Sink sink) throws IOException {
        MemorySegment buffer = MemorySegment.ofArray(new byte[(int) Math.min(region.size(), Bytes.CHUNK)]);
        for (long done = 0; done < region.size(); done += Bytes.CHUNK) {
            MemorySegment part = buffer.asSlice(0, Math.min(Bytes.CHUNK, region.size() - done));
            region.read(done, part);
            sink.accept(part);
        }
    }

    private static String hash(Region region, Streams streams, String verb, Sink sink) throws IOException {
        MessageDigest digest = sha256();
        long[] done = {0};
        try (Progress progress = streams.progress(verb, region.size())) {
            forEachPart(region, part -> {
                progress.reach(done[0]);
                digest.update(part.asByteBuffer());
                sink.accept(part);
                done[0] += part.byteSize();
            });
        }
        return HexFormat.of().formatHex(digest.digest());
    }

    /** Writes the elements of a tensor with any strides in C order. */
    private static void gather(Region region, OutputFile file, Streams streams) throws IOException {
        TensorType type = region.type();
        int width = type.elementType().byteSize();
        try (Arena arena = Arena.ofConfined();
                Progress progress = streams.progress("Saving", type.elementCount() * width)) {
            MemorySegment source = readable(region, arena);
            MemorySegment buffer = arena.allocate(Bytes.CHUNK);
            long filled = 0;
            for (long element = 0; element < type.elementCount(); element++) {
                MemorySegment.copy(source, offsetOf(element, type), buffer, filled, width);
                filled += width;
                if (filled == Bytes.CHUNK) {
                    progress.reach(element * width);
                    file.write(buffer);
                    filled = 0;
                }
            }
            file.write(buffer.asSlice(0, filled));
        }
    }

    private static long offsetOf(long element, TensorType type) {
        long offset = type.originOffset();
        long rest = element;
        for (int axis = type.rank() - 1; axis >= 0; axis--) {
            offset += rest % type.dimension(axis) * type.stride(axis);
            rest /= type.dimension(axis);
        }
        return offset;
    }

    private static MemorySegment readable(Region region, Arena arena) {
        if (region.device().capabilities().contains(Capability.HOST_READABLE)) {
            return region.segment(arena);
        }
        MemorySegment copy = arena.allocate(region.size());
        region.copyTo(copy);
        return copy;
    }

    private static MessageDigest sha256() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new AssertionError("Every JDK has SHA-256", e);
        }
    }
}
