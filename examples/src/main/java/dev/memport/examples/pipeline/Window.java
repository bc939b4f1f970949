package dev.memport.examples.pipeline;

import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import dev.memport.Memport;
import dev.memport.Region;
import java.lang.foreign.MemorySegment;

/** Clamps {@code scan} to the soft-tissue window in place, and publishes the same memory as {@code windowed}. */
public final class Window {
    private Window() {}

    public static void main(String[] arguments) {
        try (Memport memport = Memport.open();
                Region scan = memport.catalog().get("scan")) {
            MemorySegment voxels = scan.segment();
            for (long i = 0; i < scan.type().elementCount(); i++) {
                voxels.setAtIndex(JAVA_SHORT, i, (short) Math.clamp(voxels.getAtIndex(JAVA_SHORT, i), -160, 240));
            }
            memport.catalog().publish("windowed", scan);
        }
    }
}
