package dev.memport.triton.server;

import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.ElementType;
import dev.memport.TensorType;
import dev.memport.triton.ByteStrings;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.ModelMetadata;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Checks requests against a model's configuration, in Triton's order and words. */
final class Signature {
    static final String VERSION = "1";

    private final ModelConfig config;
    private final String model;
    private final Map<String, TensorSpec> inputs;
    private final Map<String, TensorSpec> outputs;

    Signature(ModelConfig config) {
        this.config = config;
        model = quote(config.name());
        inputs = withBatch(config.inputs());
        outputs = withBatch(config.outputs());
    }

    ModelConfig config() {
        return config;
    }

    ModelMetadata metadata() {
        return new ModelMetadata(
                config.name(), List.of(VERSION), "java", List.copyOf(inputs.values()), List.copyOf(outputs.values()));
    }

    void checkNames(Call.Infer call) {
        Set<String> given = new HashSet<>();
        for (Tensor input : call.inputs()) {
            if (!inputs.containsKey(input.name())) {
                throw invalid("unexpected inference input " + quote(input.name()) + " for model " + model);
            }
            if (!given.add(input.name())) {
                throw refuse(call, "input " + quote(input.name()) + " already exists in request");
            }
        }

        for (Output output : call.outputs()) {
            if (!outputs.containsKey(output.name())) {
                throw invalid("unexpected inference output " + quote(output.name()) + " for model " + model);
            }
        }
        if (given.size() < inputs.size()) {
            throw refuse(
                    call,
                    "expected " + inputs.size() + " inputs but got " + given.size() + " inputs for model " + model
                            + ". Got input(s) " + names(given, true) + ", but missing required input(s) "
                            + names(given, false) + ". Please provide all required input(s).");
        }
    }

    /** Call it after {@link #checkNames}. */
    void checkShapes(Call.Infer call) {
        if (config.maxBatchSize() > 0 && !call.inputs().isEmpty()) {
            checkBatch(call);
        }
        for (Tensor input : call.inputs()) {
            TensorSpec spec = Objects.requireNonNull(inputs.get(input.name()));
            ElementType type = Tensors.findElementType(input.datatype());
            if (type != spec.elementType()) {
                throw refuse(
                        call,
                        "inference input " + quote(input.name()) + " data-type is '"
                                + (type == null ? "<invalid>" : input.datatype()) + "', but model " + model
                                + " expects '" + Tensors.datatype(spec.elementType()) + "'");
            }
            if (input.shape().contains(TensorSpec.ANY)) {
                throw refuse(
                        call,
                        "All input dimensions should be specified for input " + quote(input.name()) + " for model "
                                + model + ", got " + text(input.shape()));
            }
            if (!fits(spec, input.shape())) {
                throw refuse(
                        call,
                        "unexpected shape for input " + quote(input.name()) + " for model " + model + ". Expected "
                                + text(spec.shape()) + ", got " + text(input.shape()));
            }
        }
    }

    void checkSize(Call.Infer call, String input, long expected, long given) {
        if (expected != given) {
            throw refuse(
                    call,
                    "input byte size mismatch for input " + quote(input) + " for model " + model + ". Expected "
                            + expected + ", got " + given);
        }
    }

    TensorType outputType(String name, long[] shape) {
        TensorSpec spec = outputs.get(name);
        if (spec == null || !fits(spec, Tensors.list(shape))) {
            throw new IllegalArgumentException("Model " + model + " declares no output '" + name + "' of shape "
                    + text(Tensors.list(shape)) + ", only " + outputs.values());
        }
        return TensorType.of(spec.elementType(), shape);
    }

    /** Deduces the type of a request that is only bytes: a batch of one, with at most one dimension to work out. */
    Call.Infer complete(Call.InferRaw raw) {
        if (inputs.size() != 1) {
            throw invalid("[request id: <id_unknown>] Raw request must only have 1 input (found 1) to be deduced but"
                    + " got " + inputs.size() + " inputs in " + model + " model configuration");
        }
        TensorSpec spec = config.inputs().getFirst();
        List<Long> shape = new ArrayList<>(config.maxBatchSize() > 0 ? List.of(1L) : List.of());
        shape.addAll(spec.shape());
        int open = shape.indexOf(TensorSpec.ANY);
        if (open != shape.lastIndexOf(TensorSpec.ANY)) {
            throw invalid("the shape of a raw request for model " + model + " cannot be deduced; send JSON with it");
        }
        ByteBuffer bytes = raw.bytes();
        if (open >= 0) {
            shape.set(open, 1L);
        }
        if (spec.elementType() == ElementType.BYTE_STRING) {
            byte[] element = new byte[bytes.remaining()];
            bytes.slice().get(element);
            bytes = ByteBuffer.wrap(ByteStrings.pack(List.of(element)));
        } else if (open >= 0) {
            long step = Tensors.type(spec.name(), spec.elementType(), shape).byteSize();
            shape.set(open, bytes.remaining() / Math.max(step, 1));
        }
        Tensor input = new Tensor(spec.name(), Tensors.datatype(spec.elementType()), shape, null, bytes, false);
        return new Call.Infer(raw.model(), raw.version(), "", Map.of(), List.of(input), List.of(), true);
    }

    private void checkBatch(Call.Infer call) {
        for (Tensor input : call.inputs()) {
            if (input.shape().isEmpty()) {
                throw refuse(
                        call,
                        "input " + quote(input.name()) + " has no shape but model requires batch dimension for "
                                + model);
            }
        }
        long batch = call.inputs().getLast().shape().getFirst();
        for (Tensor input : call.inputs()) {
            if (input.shape().getFirst() != batch) {
                throw refuse(
                        call, "input " + quote(input.name()) + " batch size does not match other inputs for " + model);
            }
        }
        if (batch > config.maxBatchSize()) {
            throw refuse(call, "inference request batch-size must be <= " + config.maxBatchSize() + " for " + model);
        }
    }

    private Map<String, TensorSpec> withBatch(List<TensorSpec> specs) {
        Map<String, TensorSpec> batched = new LinkedHashMap<>();
        for (TensorSpec spec : specs) {
            List<Long> shape = Stream.concat(
                            Stream.of(TensorSpec.ANY).filter(_ -> config.maxBatchSize() > 0), spec.shape().stream())
                    .toList();
            batched.put(spec.name(), new TensorSpec(spec.name(), spec.elementType(), shape));
        }
        return batched;
    }

    private String names(Set<String> given, boolean present) {
        return inputs.keySet().stream()
                .filter(name -> given.contains(name) == present)
                .map(name -> quote(name))
                .collect(Collectors.joining(",", "[", "]"));
    }

    private static boolean fits(TensorSpec spec, List<Long> shape) {
        boolean fits = shape.size() == spec.shape().size();
        for (int axis = 0; fits && axis < shape.size(); axis++) {
            long declared = spec.shape().get(axis);
            fits = shape.get(axis) >= 0 && (declared == TensorSpec.ANY || declared == shape.get(axis));
        }
        return fits;
    }

    private static String text(List<Long> shape) {
        return shape.stream()
                .limit(TensorType.MAX_RANK + 1L)
                .map(String::valueOf)
                .collect(Collectors.joining(",", "[", "]"));
    }

    private static TritonException refuse(Call.Infer call, String why) {
        String id = call.id().isEmpty()
                ? "<id_unknown>"
                : call.id().substring(0, Math.min(call.id().length(), 100));
        return invalid("[request id: " + id + "] " + why);
    }
}
