package dev.memport.bench.worker;

import dev.memport.Memport;
import dev.memport.Region;

/** Prints a line as soon as it has its first host region; with no argument, it is the empty JVM beside that. */
public final class FirstRegion {
    private FirstRegion() {}

    public static void main(String[] arguments) {
        if (arguments.length == 0) {
            System.out.println(0);
            return;
        }
        try (Memport memport = Memport.builder().namespace(arguments[0]).open();
                Region region = memport.device("host").allocate(4096)) {
            System.out.println(region.size());
        }
    }
}
