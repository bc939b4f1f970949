package dev.memport.cli.io;

import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.cli.npy.NpyException;
import dev.memport.cli.npy.NpyHeader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.channels.ReadableByteChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Function;

/** Loads a file into a region: a .npy file as its tensor, and any other as bytes. */
public final class InputFile {
    private final Streams streams;
    private final Device device;
    private final Function<TensorType, Region> allocator;
    private final MemorySegment buffer;

    private InputFile(Streams streams, Device device, Function<TensorType, Region> allocator, Arena arena) {
        this.streams = streams;
        this.device = device;
        this.allocator = allocator;
        buffer = arena.allocate(Bytes.CHUNK);
    }

    public static boolean isStdin(String file) {
        return file.equals("-") || file.equals("/dev/stdin");
    }

    /** Returns a region from {@code allocator}, which allocates on {@code device}. The caller closes it. */
    public static Region load(String file, Streams streams, Device device, Function<TensorType, Region> allocator) {
        try (Arena arena = Arena.ofConfined()) {
            InputFile input = new InputFile(streams, device, allocator, arena);
            return isStdin(file) ? input.loadStream(streams.in()) : input.load(FileNames.path(file));
        } catch (IOException e) {
            throw Failure.to("read " + (isStdin(file) ? "stdin" : "'" + file + "'"), e);
        }
    }

    private Region load(Path file) throws IOException {
        boolean regular = Files.isRegularFile(file);
        try (FileChannel in = Blocking.open(file, READ)) {
            if (NpyHeader.isNpy(file.toString())) {
                NpyHeader header = NpyHeader.read(in);
                if (regular && in.size() - in.position() < header.type().byteSize()) {
                    throw NpyException.cut(
                            "data", in.size() - in.position(), header.type().byteSize());
                }
                return fill(in, header, true);
            }
            // The small files of /proc and /sys do not have the size that they claim.
            return regular && in.size() > Bytes.CHUNK ? loadBytes(in, in.size()) : loadStream(in);
        }
    }

    /** A region cannot grow, so input of unknown length first goes to a file that has no name. */
    private Region loadStream(ReadableByteChannel in) throws IOException {
        long count = Bytes.read(in, buffer);
        if (count < Bytes.CHUNK) {
            byte[] all = buffer.asSlice(0, count).toArray(ValueLayout.JAVA_BYTE);
            return loadBytes(Channels.newChannel(new ByteArrayInputStream(all)), count);
        }
        long room = device.freeBytes();
        try (FileChannel spool = newSpool()) {
            try (Progress progress = streams.progress("Reading", Progress.UNKNOWN)) {
                for (; count > 0; count = count < Bytes.CHUNK ? 0 : Bytes.read(in, buffer)) {
                    if (spool.position() + count > room) {
                        throw new Failure(
                                Status.NO_ROOM,
                                "The input is larger than the " + room + " bytes that " + device.name()
                                        + " has free. Give less, or make room; `memport ls` shows what is held.");
                    }
                    append(spool, buffer.asSlice(0, count));
                    progress.reach(spool.position());
                }
            }
            return loadBytes(spool.position(0), spool.size());
        }
    }

    private Region loadBytes(ReadableByteChannel in, long size) throws IOException {
        return fill(in, new NpyHeader(TensorType.bytes(size), false), false);
    }

    private Region fill(ReadableByteChannel in, NpyHeader layout, boolean isNpy) throws IOException {
        long size = layout.type().byteSize();
        Region region = allocator.apply(layout.type());
        try (Progress progress = streams.progress("Loading", size)) {
            for (long done = 0; done < size; done += Bytes.CHUNK) {
                progress.reach(done);
                MemorySegment part = buffer.asSlice(0, Math.min(Bytes.CHUNK, size - done));
                long count = Bytes.read(in, part);
                if (count < part.byteSize()) {
                    throw isNpy ? NpyException.cut("data", done + count, size) : changedSize();
                }
                layout.toLittleEndian(part);
                region.write(done, part);
            }
            if (Bytes.read(in, buffer.asSlice(0, 1)) > 0) {
                throw isNpy ? NpyException.trailingBytes() : changedSize();
            }
            return region;
        } catch (IOException | RuntimeException e) {
            region.close();
            throw e;
        }
    }

    private static IOException changedSize() {
        return new IOException("its size changed meanwhile. Let its writer finish first");
    }

    private static FileChannel newSpool() {
        try {
            return FileChannel.open(Files.createTempFile("memport-", ".input"), READ, WRITE, DELETE_ON_CLOSE);
        } catch (IOException e) {
            throw cannotSpool(e);
        }
    }

    private static void append(FileChannel spool, MemorySegment bytes) {
        try {
            Bytes.write(spool, bytes);
        } catch (IOException e) {
            throw cannotSpool(e);
        }
    }

    private static Failure cannotSpool(IOException cause) {
        return Failure.to("keep the input in TMPDIR (" + System.getProperty("java.io.tmpdir") + ")", cause);
    }
}
