package dev.memport.examples.pipeline;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.channels.FileChannel;
import java.nio.channels.FileChannel.MapMode;
import java.nio.file.Path;
import java.util.Arrays;

/** Publishes a file of raw 16-bit voxels as {@code scan}, and exits. */
public final class Load {
    private Load() {}

    public static void main(String[] arguments) throws IOException {
        if (arguments.length != 4) {
            System.err.println("Usage: Load FILE DEPTH HEIGHT WIDTH");
            System.exit(2);
        }
        long[] shape = Arrays.stream(arguments, 1, 4).mapToLong(Long::parseLong).toArray();
        try (Memport memport = Memport.open();
                Arena arena = Arena.ofConfined();
                FileChannel file = FileChannel.open(Path.of(arguments[0]));
                Region bytes = memport.device("host").allocate(file.size())) {
            bytes.copyFrom(file.map(MapMode.READ_ONLY, 0, file.size(), arena));
            memport.catalog().publish("scan", bytes.withType(TensorType.of(ElementType.INT16, shape)));
        }
    }
}
