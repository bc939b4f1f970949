package dev.memport.triton.server;

import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.ElementType;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.triton.RegionRange;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.registry.Lease;
import dev.memport.triton.registry.RegionRegistry;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Runs one request: finds its tensors, calls the model, and lets go of everything before the reply leaves. */
final class Execution implements Inference {
    private final Signature signature;
    private final Call.Infer call;
    private final RegionRegistry registry;
    private final Scratch scratch;
    private final List<Lease> leases = new ArrayList<>();
    private final List<Region> scratchRegions = new ArrayList<>();
    private final Map<String, Region> inputs = new HashMap<>();
    private final Map<String, Output> wanted = new LinkedHashMap<>();
    private final Map<String, Region> slots = new HashMap<>();
    private final Map<String, Region> outputs = new HashMap<>();
    private boolean ended;

    Execution(Signature signature, Call.Infer call, RegionRegistry registry, Scratch scratch) {
        this.signature = signature;
        this.call = call;
        this.registry = registry;
        this.scratch = scratch;
    }

    Call.Inferred run(Model model) {
        try {
            try {
                bind();
                model.infer(this);
                return reply();
            } finally {
                leases.forEach(Lease::checkIntact);
            }
        } catch (TritonException e) {
            throw e;
        } catch (Exception | Error e) {
            if (!leases.isEmpty() && (e instanceof InternalError || e.getCause() instanceof InternalError)) {
                throw Errors.invalid("a shared memory region of the request was truncated after it was registered;"
                        + " restore its size, or register it again");
            }
            throw Errors.unexpected("model " + quote(call.model()), e);
        } finally {
            ended = true;
            scratchRegions.forEach(Region::close);
            leases.forEach(Lease::close);
        }
    }

    @Override
    public String id() {
        return call.id();
    }

    @Override
    public Map<String, Object> parameters() {
        return Collections.unmodifiableMap(call.parameters());
    }

    @Override
    public Region input(String name) {
        Region input = inputs.get(name);
        if (input == null) {
            throw new IllegalArgumentException("There is no input '" + name + "', only " + inputs.keySet());
        }
        return input;
    }

    @Override
    public boolean wants(String output) {
        return wanted.containsKey(output);
    }

    @Override
    public Region output(String name, long... shape) {
        TensorType type = signature.outputType(name, shape);
        if (type.elementType() == ElementType.BYTE_STRING) {
            throw new IllegalArgumentException("Output '" + name + "' holds byte strings; use byteStringOutput");
        }
        return place(name, type, type.byteSize());
    }

    @Override
    public Region byteStringOutput(String name, long byteSize, long... shape) {
        TensorType type = signature.outputType(name, shape);
        if (type.elementType() != ElementType.BYTE_STRING) {
            throw new IllegalArgumentException("Output '" + name + "' holds " + type.elementType() + "; use output");
        }
        return place(name, type, byteSize);
    }

    private void bind() {
        signature.checkNames(call);
        Map<String, Region> shared = new HashMap<>();
        for (Tensor input : call.inputs()) {
            if (input.range() != null) {
                shared.put(input.name(), lease(input.range()));
            }
        }
        for (Output output : call.outputs()) {
            boolean first = wanted.putIfAbsent(output.name(), output) == null;
            if (first && output.range() != null) {
                slots.put(output.name(), lease(output.range()));
            }
        }
        if (wanted.isEmpty()) {
            for (TensorSpec output : signature.config().outputs()) {
                wanted.put(output.name(), new Output(output.name(), null, !call.binaryByDefault()));
            }
        }
        signature.checkShapes(call);
        for (Tensor input : call.inputs()) {
            Region bytes = shared.get(input.name());
            if (bytes == null) {
                bytes = keep(scratch.copyOf(Objects.requireNonNull(input.bytes())));
            }
            TensorType type = input.type();
            signature.checkSize(call, input.name(), Tensors.sizeIn(input.name(), bytes, type), bytes.size());
            inputs.put(input.name(), bytes.withType(type).asReadOnly());
        }
    }

    private Region lease(RegionRange range) {
        Lease lease = registry.acquire(range);
        leases.add(lease);
        return lease.region();
    }

    private Region keep(Region region) {
        scratchRegions.add(region);
        return region;
    }

    private Region place(String name, TensorType type, long byteSize) {
        if (ended) {
            throw new IllegalStateException("The request has ended; make outputs before Model.infer returns");
        }
        if (outputs.containsKey(name)) {
            throw new IllegalArgumentException("Output '" + name + "' has been made already");
        }
        Region slot = slots.get(name);
        if (slot == null) {
            slot = keep(scratch.zeroed(byteSize));
        } else if (slot.size() < byteSize) {
            throw Errors.internal("shared memory size specified with the request for output " + quote(name) + " ("
                    + slot.size() + " bytes) should be at least " + byteSize + " bytes to hold the results");
        }
        Region output = slot.slice(0, byteSize).withType(type);
        outputs.put(name, output);
        // The model gets a view of its own, which it may close.
        return output.withType(type);
    }

    private Call.Inferred reply() {
        List<Tensor> results = new ArrayList<>();
        wanted.forEach((name, asked) -> {
            Region output = outputs.get(name);
            if (output == null) {
                throw Errors.internal("model " + quote(call.model()) + " did not make output " + quote(name));
            }
            results.add(
                    asked.range() != null
                            ? Tensor.shared(name, output.type(), null)
                            : Tensor.inline(name, output.type(), Tensors.copyOut(output), asked.json()));
        });
        return new Call.Inferred(call.model(), Signature.VERSION, call.id(), results);
    }
}
