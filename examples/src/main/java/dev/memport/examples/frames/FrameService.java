package dev.memport.examples.frames;

import static java.lang.foreign.ValueLayout.JAVA_DOUBLE;

import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.TensorType;
import java.util.Arrays;

/** Feeds ten frames to {@code examples/python/worker.py}, and prints its answers. Either may start first. */
public final class FrameService {
    private static final TensorType FRAME = TensorType.of(ElementType.UINT8, 3, 1080, 1920);

    private FrameService() {}

    public static void main(String[] arguments) throws InterruptedException {
        try (Memport memport = Memport.open();
                Pool pool = memport.device("host").pool(4 * FRAME.byteSize());
                Sender frames = memport.sender("frames");
                Receiver results =
                        memport.channel("results").failWhenPeersGone(true).openReceiver()) {
            for (int number = 0; number < 10; number++) {
                try (Region frame = pool.allocate(FRAME)) {
                    draw(frame, number);
                    frames.send(frame, number);
                }
                try (Region means = results.receive()) {
                    double[] values = means.segment().toArray(JAVA_DOUBLE);
                    System.out.println("frame " + means.tag() + ": " + Arrays.toString(values));
                }
            }
        }
    }

    private static void draw(Region frame, int number) {
        long plane = FRAME.stride(0);
        for (int colour = 0; colour < 3; colour++) {
            frame.segment().asSlice(colour * plane, plane).fill((byte) (100 * colour + number));
        }
    }
}
