package dev.memport.triton.client;

import dev.memport.Region;
import dev.memport.TensorType;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** A model's outputs. Any thread may use it, and one must close it. */
public final class InferResult implements AutoCloseable {
    private final String id;
    private final String modelVersion;
    private final Map<String, TensorType> types;
    private final Map<String, Region> outputs;
    private final List<Region> references;

    InferResult(
            String id,
            String modelVersion,
            Map<String, TensorType> types,
            Map<String, Region> outputs,
            List<Region> references) {
        this.id = id;
        this.modelVersion = modelVersion;
        this.types = Collections.unmodifiableMap(types);
        this.outputs = outputs;
        this.references = references;
    }

    /** Returns the request's id, or an empty one. */
    public String id() {
        return id;
    }

    /** Returns the version of the model that answered. */
    public String modelVersion() {
        return modelVersion;
    }

    /** Returns the type of each output, by name. Like the id and the version, it can be read after close. */
    public Map<String, TensorType> types() {
        return types;
    }

    /**
     * Returns an output, with its type and exact size. It ends when this result closes; {@link Region#retain()} keeps
     * it longer.
     *
     * @throws IllegalArgumentException if there is no such output, or it is in a region that the caller registered
     */
    public Region output(String name) {
        Region output = outputs.get(name);
        if (output == null) {
            throw new IllegalArgumentException(
                    types.containsKey(name)
                            ? "Output '" + name + "' is in the region that you registered; read it there"
                            : "There is no output '" + name + "', only " + types.keySet());
        }
        return output;
    }

    /** Lets go of the outputs. Idempotent. */
    @Override
    public void close() {
        references.forEach(Region::close);
    }
}
