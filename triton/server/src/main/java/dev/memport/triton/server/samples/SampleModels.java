package dev.memport.triton.server.samples;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.server.Inference;
import dev.memport.triton.server.Model;
import dev.memport.triton.server.TritonServer;
import java.time.Duration;
import java.util.List;

/** The models of {@code memport serve}, which the tests and benchmarks share. They are no part of the API. */
public final class SampleModels {
    private SampleModels() {}

    /** Adds {@code simple} and {@code identity}, each of which first waits for {@code delay}. */
    public static TritonServer.Builder addTo(TritonServer.Builder server, Duration delay) {
        ModelConfig simple = new ModelConfig(
                "simple", 8, List.of(ints("INPUT0"), ints("INPUT1")), List.of(ints("OUTPUT0"), ints("OUTPUT1")));
        ModelConfig identity = new ModelConfig("identity", 0, List.of(floats("INPUT0")), List.of(floats("OUTPUT0")));
        return server.model(simple, delayed(SampleModels::addAndSubtract, delay))
                .model(identity, delayed(SampleModels::copy, delay));
    }

    private static Model delayed(Model model, Duration delay) {
        return delay.isZero()
                ? model
                : request -> {
                    Thread.sleep(delay);
                    model.infer(request);
                };
    }

    private static void copy(Inference request) {
        Region input = request.input("INPUT0");
        input.copyTo(request.output("OUTPUT0", input.type().shape()));
    }

    private static void addAndSubtract(Inference request) {
        int[] first = values(request.input("INPUT0"));
        int[] second = values(request.input("INPUT1"));
        int[] sums = new int[first.length];
        int[] differences = new int[first.length];
        for (int i = 0; i < first.length; i++) {
            sums[i] = first[i] + second[i];
            differences[i] = first[i] - second[i];
        }
        long[] shape = request.input("INPUT0").type().shape();
        request.output("OUTPUT0", shape).copyFrom(sums);
        request.output("OUTPUT1", shape).copyFrom(differences);
    }

    private static int[] values(Region tensor) {
        int[] values = new int[(int) tensor.type().elementCount()];
        tensor.copyTo(values);
        return values;
    }

    private static TensorSpec ints(String name) {
        return TensorSpec.of(name, ElementType.INT32, 16);
    }

    private static TensorSpec floats(String name) {
        return TensorSpec.of(name, ElementType.FLOAT32, TensorSpec.ANY);
    }
}
