package handoff;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Region;
import dev.memport.TensorType;
import java.util.Arrays;

/** A user's program, which knows of no provider. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        try (Memport memport = Memport.open()) {
            switch (arguments[0]) {
                case "devices" -> memport.devices().stream().map(Device::name).forEach(IO::println);
                case "send" -> send(memport.device());
                case "receive" -> receive(memport, arguments[1]);
                case "forget" -> forget(memport.device(), Integer.parseInt(arguments[1]));
                default -> throw new IllegalArgumentException(arguments[0]);
            }
        }
    }

    private static void send(Device device) {
        try (Region frame = device.allocate(TensorType.of(ElementType.FLOAT32, 2, 2))) {
            frame.copyFrom(new float[] {1, 2, 3, 4});
            IO.println(frame.transfer());
            // Device memory ends with its exporter, which therefore stays until its input ends.
            IO.readln();
        }
    }

    private static void receive(Memport memport, String line) {
        try (Region frame = memport.importRegion(Handle.parse(line))) {
            float[] values = new float[4];
            frame.copyTo(values);
            IO.println(frame.device().name() + " " + frame.type() + " " + Arrays.toString(values));
        }
    }

    private static void forget(Device device, int count) {
        for (int i = 0; i < count; i++) {
            device.allocate(100);
        }
    }
}
