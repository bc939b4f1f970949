package dev.memport.triton.tests;

import static dev.memport.ElementType.FLOAT32;
import static dev.memport.ElementType.INT32;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.tck.support.Needs;
import dev.memport.triton.TritonException;
import dev.memport.triton.client.InferRequest;
import dev.memport.triton.client.InferResult;
import dev.memport.triton.client.TritonClient;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

final class Fixtures {
    private Fixtures() {}

    static String uniqueName() {
        return "triton-test-" + UUID.randomUUID();
    }

    static Memport memport() {
        return Memport.builder().namespace(uniqueName()).open();
    }

    static Path peer(String file) {
        return Needs.checkout().resolve("triton/tests/peers").resolve(file);
    }

    static ProcessBuilder python(String environment, String script, Object... arguments) {
        Needs.that(System.getProperty("os.arch").equals("amd64"), "NVIDIA's wheels are pinned for x86-64");
        List<String> command = new ArrayList<>(
                List.of(Needs.python(environment).toString(), peer(script).toString()));
        Stream.of(arguments).map(String::valueOf).forEach(command::add);
        return new ProcessBuilder(command);
    }

    static int[] ints(Region region) {
        int[] values = new int[(int) region.size() / Integer.BYTES];
        region.copyTo(values);
        return values;
    }

    static float[] floats(Region region) {
        float[] values = new float[(int) region.size() / Float.BYTES];
        region.copyTo(values);
        return values;
    }

    static byte[] bytes(Region region) {
        byte[] values = new byte[(int) region.size()];
        region.copyTo(values);
        return values;
    }

    static Region floatsIn(Pool pool, float... values) {
        Region region = pool.allocate(TensorType.of(FLOAT32, values.length));
        region.copyFrom(values);
        return region;
    }

    static InferRequest.Builder copying(String model, Region input) {
        return InferRequest.builder(model).input("INPUT0", input).output("OUTPUT0", input.size());
    }

    /** Checks {@code simple} the easy way, with a batch of two. */
    static void assertAdds(TritonClient client, Pool pool, int seed) {
        TensorType type = TensorType.of(INT32, 2, 16);
        try (Region first = pool.allocate(type);
                Region second = pool.allocate(type)) {
            first.copyFrom(IntStream.range(0, 32).map(i -> 3 * i + seed).toArray());
            second.copyFrom(IntStream.range(0, 32).toArray());
            try (InferResult result = client.infer("simple", Map.of("INPUT0", first, "INPUT1", second))) {
                assertThat(result.types()).isEqualTo(Map.of("OUTPUT0", type, "OUTPUT1", type));
                assertThat(result.output("OUTPUT0").device().name())
                        .isEqualTo(pool.device().name());
                assertThat(ints(result.output("OUTPUT0")))
                        .isEqualTo(IntStream.range(0, 32).map(i -> 4 * i + seed).toArray());
                assertThat(ints(result.output("OUTPUT1")))
                        .isEqualTo(IntStream.range(0, 32).map(i -> 2 * i + seed).toArray());
            }
        }
    }

    static void assertFails(TritonException.Code code, String phrase, ThrowingCallable call) {
        TritonException failure = catchThrowableOfType(TritonException.class, call);
        assertThat(failure).as("a failure with '%s'", phrase).isNotNull().hasMessageContaining(phrase);
        assertThat(failure.code()).as(failure.getMessage()).isEqualTo(code);
    }
}
