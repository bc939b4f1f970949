package dev.memport.triton;

import java.util.List;

/**
 * What a server says of a model.
 *
 * @param name the model's name
 * @param versions the versions that it serves
 * @param platform the backend that runs it
 * @param inputs the inputs, with the batch dimension if there is one
 * @param outputs the outputs, likewise
 */
public record ModelMetadata(
        String name, List<String> versions, String platform, List<TensorSpec> inputs, List<TensorSpec> outputs) {
    /** Copies the lists. */
    public ModelMetadata {
        versions = List.copyOf(versions);
        inputs = List.copyOf(inputs);
        outputs = List.copyOf(outputs);
    }
}
