package dev.memport.hostile.fuzz;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;

/** What is fuzzed. Each takes any bytes, and throws only if memport did something that it must not. */
enum Target {
    HANDLE_TEXT(HandleTargets::text),
    HANDLE_BYTES(HandleTargets::bytes),
    HANDLE_IMPORT(HandleTargets::importEdited),
    LEDGER(input -> Scene.damageAndUse(input, Scene::ledger)),
    CHANNEL(input -> Scene.damageAndUse(input, Scene::channel)),
    CATALOG(input -> Scene.damageAndUse(input, Scene::catalog));

    interface Body {
        void accept(byte[] input) throws Exception;
    }

    @SuppressWarnings("ImmutableEnumChecker") // None has state.
    private final Body body;

    Target(Body body) {
        this.body = body;
    }

    void run(byte[] input) throws Exception {
        body.accept(input);
    }

    /** The first byte picks a target, and the rest are its input. */
    static void runAny(byte[] input) throws Exception {
        if (input.length > 0) {
            values()[Math.floorMod(input[0], values().length)].run(Arrays.copyOfRange(input, 1, input.length));
        }
    }

    /** Returns every target's saved inputs, as {@link #runAny} takes them. */
    static List<byte[]> allCorpora() throws IOException {
        List<byte[]> all = new ArrayList<>();
        for (Target target : values()) {
            for (byte[] input : target.corpus()) {
                byte[] marked = new byte[1 + input.length];
                marked[0] = (byte) target.ordinal();
                System.arraycopy(input, 0, marked, 1, input.length);
                all.add(marked);
            }
        }
        return all;
    }

    /** Returns the saved inputs, which are in Base64, one on a line. */
    List<byte[]> corpus() throws IOException {
        try (InputStream file = Target.class.getResourceAsStream("/corpus/" + name() + ".txt")) {
            return new String(file.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> !line.startsWith("#"))
                    .map(Base64.getDecoder()::decode)
                    .toList();
        }
    }
}
