package dev.memport.triton;

import java.util.List;

/**
 * The part of a model's configuration that decides which requests it takes.
 *
 * @param name the model's name
 * @param maxBatchSize 0, or the most that a further, first dimension of every tensor may be
 * @param inputs the inputs, without that dimension
 * @param outputs the outputs, without that dimension
 */
public record ModelConfig(String name, int maxBatchSize, List<TensorSpec> inputs, List<TensorSpec> outputs) {
    /** Throws {@link IllegalArgumentException} if the batch size is negative or two tensors of a list share a name. */
    public ModelConfig {
        if (maxBatchSize < 0) {
            throw new IllegalArgumentException(
                    "Model '" + name + "' has the batch size " + maxBatchSize + "; use 0 for no batching");
        }
        inputs = distinct(name, inputs);
        outputs = distinct(name, outputs);
    }

    private static List<TensorSpec> distinct(String model, List<TensorSpec> tensors) {
        List<String> names = tensors.stream().map(TensorSpec::name).toList();
        if (names.stream().distinct().count() != names.size()) {
            throw new IllegalArgumentException("Model '" + model + "' repeats a name in " + names + "; rename one");
        }
        return List.copyOf(tensors);
    }
}
