package dev.memport.python;

import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;

/** A Java process for tests to kill. It prints the handle of [1, 2, 3], and holds each handle that it reads. */
final class JavaPeer {
    private JavaPeer() {}

    public static void main(String[] arguments) {
        try (Memport memport = Memport.open()) {
            Region region = memport.device(arguments[0]).allocate(TensorType.of(ElementType.INT32, 3));
            region.copyFrom(new int[] {1, 2, 3});
            IO.println(region.export());
            for (String line = IO.readln(); line != null; line = IO.readln()) {
                IO.println(memport.importRegion(Handle.parse(line)).type());
            }
        }
    }
}
