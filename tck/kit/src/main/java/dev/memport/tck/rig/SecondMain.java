package dev.memport.tck.rig;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;

/** A second process: it answers {@link Wire} requests in order until its input ends. */
final class SecondMain {
    /** The number of the list of objects, which holds itself. */
    static final int OBJECTS = 0;

    private final List<Object> objects = new ArrayList<>();

    private SecondMain() {
        objects.add(objects);
    }

    public static void main(String[] arguments) throws IOException {
        SecondMain main = new SecondMain();
        // A daemon, so that a request that never ends cannot keep this process once the kit has gone.
        Executor worker =
                Executors.newSingleThreadExecutor(Thread.ofPlatform().daemon().factory());
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, US_ASCII));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            String request = line;
            worker.execute(() -> System.out.println(Wire.REPLY + main.answer(request)));
        }
    }

    @SuppressWarnings("unchecked")
    private String answer(String line) {
        try {
            Wire.Request request = (Wire.Request) Wire.decode(line);
            Object result = ((Remote.Query<Object, Object>) request.query()).apply(objects.get(request.target()));
            if (!request.keepsResult()) {
                return Wire.encode(result);
            }
            objects.add(result);
            return Wire.encode(objects.size() - 1);
        } catch (Throwable failure) {
            return Wire.encode(new Wire.Thrown(failure));
        }
    }
}
