package dev.memport.triton.client;

import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.triton.RegionRange;
import java.time.Duration;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What to ask of a model. Immutable, and it may be sent any number of times. It holds no reference to its regions, so
 * they must be open each time that it is sent.
 */
public final class InferRequest {
    sealed interface Source {
        record Shared(Region region) implements Source {}

        record Copied(Region region, Encoding encoding) implements Source {}

        record Registered(TensorType type, RegionRange range) implements Source {}
    }

    sealed interface Target {
        record FromMetadata() implements Target {}

        record Sized(long maxBytes) implements Target {}

        record Given(Region region) implements Target {}

        record Copied(Encoding encoding) implements Target {}

        record Registered(RegionRange range) implements Target {}
    }

    final String model;
    final String version;
    final String id;
    final Map<String, Object> parameters;
    final Map<String, String> headers;
    final @Nullable Duration timeout;
    final Map<String, Source> inputs;
    final Map<String, Target> outputs;

    private InferRequest(Builder builder) {
        model = builder.model;
        version = builder.version;
        id = builder.id;
        parameters = Map.copyOf(builder.parameters);
        headers = Map.copyOf(builder.headers);
        timeout = builder.timeout;
        inputs = Collections.unmodifiableMap(new LinkedHashMap<>(builder.inputs));
        outputs = Collections.unmodifiableMap(new LinkedHashMap<>(builder.outputs));
    }

    /** Starts a request to {@code model}. */
    public static Builder builder(String model) {
        return new Builder(model);
    }

    /**
     * Collects a request. Not thread-safe. A bad value, or naming a tensor twice, throws {@link
     * IllegalArgumentException}.
     *
     * <p>With no output named, the request asks for all of them: as {@link #output(String)} does if any input is in
     * shared memory, and otherwise copied.
     */
    public static final class Builder {
        private final String model;
        private final Map<String, Object> parameters = new LinkedHashMap<>();
        private final Map<String, String> headers = new LinkedHashMap<>();
        private final Map<String, Source> inputs = new LinkedHashMap<>();
        private final Map<String, Target> outputs = new LinkedHashMap<>();
        private String version = "";
        private String id = "";
        private @Nullable Duration timeout;

        private Builder(String model) {
            this.model = model;
        }

        /** Chooses the model's version. By default the server does. */
        public Builder version(String version) {
            this.version = version;
            return this;
        }

        /** Sets the id that comes back as {@link InferResult#id()}. */
        public Builder id(String id) {
            this.id = id;
            return this;
        }

        /** Sets a parameter of the request. */
        public Builder parameter(String name, String value) {
            return put(name, value);
        }

        /** Sets a parameter of the request, such as {@code sequence_id}. */
        public Builder parameter(String name, long value) {
            return put(name, value);
        }

        /** Sets a parameter of the request. */
        public Builder parameter(String name, double value) {
            return put(name, value);
        }

        /** Sets a parameter of the request, such as {@code sequence_start}. */
        public Builder parameter(String name, boolean value) {
            return put(name, value);
        }

        /**
         * Adds a header to the inference call, by the rules of {@link TritonClient.Builder#header}. The calls that
         * register its memory or ask for metadata carry only the client's headers, so put credentials there.
         */
        public Builder header(String name, String value) {
            Headers.put(headers, name, value);
            return this;
        }

        /** Replaces {@link TritonClient.Builder#timeout} for this request. */
        public Builder timeout(Duration timeout) {
            this.timeout = Deadline.positive(timeout);
            return this;
        }

        /** Shares an input, which has the region's type. That must be in C order, on the host or a CUDA device. */
        public Builder input(String name, Region tensor) {
            return add(inputs, name, new Source.Shared(tensor));
        }

        /** Copies an input, from any device, into the request each time that it is sent. */
        public Builder input(String name, Region tensor, Encoding encoding) {
            return add(inputs, name, new Source.Copied(tensor, encoding));
        }

        /** Names an input in a region that the caller has registered, and keeps valid until the server is done. */
        public Builder input(String name, TensorType type, RegionRange range) {
            return add(inputs, name, new Source.Registered(type, range));
        }

        /**
         * Asks for an output in shared memory that the client allocates, on the device of the first shared input. Its
         * size comes from the model's metadata and the inputs' batch size, so no other dimension may vary.
         */
        public Builder output(String name) {
            return add(outputs, name, new Target.FromMetadata());
        }

        /** Does as {@link #output(String)} for an output whose size varies, up to {@code maxBytes}. */
        public Builder output(String name, long maxBytes) {
            if (maxBytes < 0) {
                throw new IllegalArgumentException("Output '" + name + "' cannot have " + maxBytes + " bytes");
            }
            return add(outputs, name, new Target.Sized(maxBytes));
        }

        /** Has the server write an output at the start of {@code destination}, whatever type that has. */
        public Builder output(String name, Region destination) {
            return add(outputs, name, new Target.Given(destination));
        }

        /** Asks for an output in the reply. The client copies it to a host region. */
        public Builder output(String name, Encoding encoding) {
            return add(outputs, name, new Target.Copied(encoding));
        }

        /** Has the server write an output in a region that the caller has registered, and keeps valid. */
        public Builder output(String name, RegionRange range) {
            return add(outputs, name, new Target.Registered(range));
        }

        /** Returns the request. */
        public InferRequest build() {
            return new InferRequest(this);
        }

        private Builder put(String name, Object value) {
            if (name.equals("binary_data_output")) {
                throw new IllegalArgumentException("The client sets " + name + "; use output(name, Encoding)");
            }
            parameters.put(name, value);
            return this;
        }

        private <T> Builder add(Map<String, T> tensors, String name, T tensor) {
            if (tensors.putIfAbsent(name, tensor) != null) {
                throw new IllegalArgumentException("The request names tensor '" + name + "' twice");
            }
            return this;
        }
    }
}
