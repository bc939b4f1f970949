package dev.memport.triton.client;

import dev.memport.Device;
import dev.memport.Region;
import dev.memport.TensorType;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.RegionRange;
import dev.memport.triton.TritonException;
import dev.memport.triton.client.InferRequest.Source;
import dev.memport.triton.client.InferRequest.Target;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.internal.wire.Transport;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One sending of an {@link InferRequest}. The caller's thread makes it, and any one thread then runs it. */
final class Inference {
    private static final int ATTEMPTS = 3;

    private final Remote remote;
    private final Registrations registrations;
    private final OutputMemory memory;
    private final InferRequest request;
    private final Deadline deadline;
    private final Hold hold = new Hold();
    private final List<Tensor> inputs = new ArrayList<>();
    private final List<Output> outputs = new ArrayList<>();
    private final Map<String, Region> sharedInputs = new LinkedHashMap<>();
    private final Map<String, Region> slots = new HashMap<>();
    private final Map<String, RegionRange> written = new HashMap<>();

    /** Takes its own references and copies, so that the caller may close its regions as soon as this returns. */
    Inference(Remote remote, Registrations registrations, OutputMemory memory, InferRequest request) {
        this.remote = remote;
        this.registrations = registrations;
        this.memory = memory;
        this.request = request;
        deadline = Deadline.after(Objects.requireNonNullElse(request.timeout, remote.timeout()));
        try {
            request.inputs.forEach((name, source) -> inputs.add(take(name, source)));
            request.outputs.forEach((name, target) -> {
                if (target instanceof Target.Given(Region destination)) {
                    if (destination.isReadOnly()) {
                        throw new IllegalArgumentException("The region for output '" + name + "' is read-only");
                    }
                    slots.put(name, share(name, destination));
                }
            });
        } catch (RuntimeException | Error e) {
            hold.release();
            throw e;
        }
    }

    InferResult run() {
        try {
            planOutputs();
            return result(exchange());
        } catch (TritonException e) {
            memory.forget(request);
            throw e;
        } finally {
            hold.release();
        }
    }

    private Tensor take(String name, Source source) {
        return switch (source) {
            case Source.Registered(TensorType type, RegionRange range) -> Tensor.shared(name, dense(name, type), range);
            case Source.Copied(Region region, Encoding encoding) ->
                Tensor.inline(name, region.type(), Tensors.copyOut(exact(name, region)), encoding == Encoding.JSON);
            case Source.Shared(Region region) -> {
                sharedInputs.put(name, share(name, exact(name, region)));
                yield Tensor.shared(name, region.type(), null);
            }
        };
    }

    private Region share(String name, Region region) {
        MemoryKind kind = Registrations.kindOf(name, region.device());
        Region reference = hold.add(region.retain());
        if (kind == MemoryKind.CUDA) {
            // The protocol carries no event. Asking for the address drops any, and exporting then waits for the GPU.
            reference.address();
            reference.export();
        }
        return reference;
    }

    private void planOutputs() {
        Map<String, Target> targets = request.outputs;
        if (targets.isEmpty() && inputs.stream().anyMatch(input -> input.bytes() == null)) {
            targets = new LinkedHashMap<>();
            for (String name : memory.declared(request, deadline).outputs().keySet()) {
                targets.put(name, new Target.FromMetadata());
            }
        }
        targets.forEach((name, target) -> {
            if (target instanceof Target.Sized(long maxBytes)) {
                allocate(name, maxBytes);
            } else if (target instanceof Target.FromMetadata) {
                allocate(name, memory.declared(request, deadline).byteSize(name, batchSize()));
            }
            outputs.add(new Output(
                    name,
                    target instanceof Target.Registered(RegionRange range) ? range : null,
                    target instanceof Target.Copied(Encoding encoding) && encoding == Encoding.JSON));
        });
    }

    private long batchSize() {
        return inputs.isEmpty() || inputs.getFirst().shape().isEmpty()
                ? 1
                : inputs.getFirst().shape().getFirst();
    }

    private void allocate(String name, long size) {
        Device device = sharedInputs.isEmpty()
                ? memory.host()
                : sharedInputs.values().iterator().next().device();
        slots.put(name, hold.add(memory.allocate(device, size)));
    }

    /** A server that has restarted refuses the names before it runs anything, so it is safe to try again. */
    private Call.Inferred exchange() {
        for (int attempt = 1; ; attempt++) {
            List<Registration> used = new ArrayList<>();
            CompletableFuture<Call.Inferred> answer = send(used);
            try {
                return deadline.await(answer);
            } catch (TritonException e) {
                deadline.check();
                boolean forgotten = e.getMessage().contains(Errors.UNKNOWN_REGION)
                        && used.stream().anyMatch(known -> e.getMessage().contains(known.name()));
                if (!forgotten || attempt == ATTEMPTS) {
                    throw e;
                }
                used.forEach(Registration::end);
            }
        }
    }

    /** Whether or not the caller goes on waiting, the call has its own share of the memory until it ends. */
    private CompletableFuture<Call.Inferred> send(List<Registration> used) {
        CompletableFuture<Call.Inferred> answer;
        try {
            Call.Infer call = call(used);
            deadline.check();
            answer = remote.infer(call, request.headers, deadline);
        } catch (RuntimeException | Error e) {
            used.forEach(Registration::release);
            throw e;
        }
        hold.share();
        return answer.whenComplete((_, failure) -> {
            if (failure instanceof Transport.Lost) {
                used.forEach(registration -> registration.endHolding(hold.share()));
            }
            used.forEach(Registration::release);
            hold.release();
        });
    }

    private Call.Infer call(List<Registration> used) {
        List<Tensor> placedInputs = new ArrayList<>();
        for (Tensor input : inputs) {
            Region region = sharedInputs.get(input.name());
            if (region == null) {
                placedInputs.add(input);
                continue;
            }
            RegionRange range = place(input.name(), region, used);
            ByteBuffer bytes = range == null ? Tensors.copyOut(region) : null;
            placedInputs.add(new Tensor(input.name(), input.datatype(), input.shape(), range, bytes, false));
        }
        List<Output> placedOutputs = new ArrayList<>();
        written.clear();
        for (Output output : outputs) {
            Region slot = slots.get(output.name());
            RegionRange range = slot == null ? output.range() : place(output.name(), slot, used);
            placedOutputs.add(new Output(output.name(), range, output.json()));
            if (range != null) {
                written.put(output.name(), range);
            }
        }
        return new Call.Infer(
                request.model,
                request.version,
                request.id,
                request.parameters,
                placedInputs,
                placedOutputs,
                outputs.isEmpty());
    }

    /** Returns null for a region that has to be copied. */
    private @Nullable RegionRange place(String name, Region region, List<Registration> used) {
        if (region.size() == 0) {
            return null;
        }
        Registration registration = registrations.use(name, region);
        used.add(registration);
        return registration.awaitShared(deadline) ? registration.rangeOf(region) : null;
    }

    private InferResult result(Call.Inferred reply) {
        Map<String, TensorType> types = new LinkedHashMap<>();
        Map<String, Region> regions = new HashMap<>();
        List<Region> references = new ArrayList<>();
        try {
            for (Tensor output : reply.outputs()) {
                TensorType type = output.type();
                types.put(output.name(), type);
                if (!(request.outputs.get(output.name()) instanceof Target.Registered)) {
                    Region bytes = receive(output, references);
                    long size = Tensors.sizeIn(output.name(), bytes, type);
                    if (size > bytes.size()) {
                        throw Errors.internal("Triton says that output '" + output.name() + "' is " + type
                                + ", but it has only " + bytes.size() + " bytes");
                    }
                    regions.put(output.name(), bytes.slice(0, size).withType(type));
                }
            }
        } catch (RuntimeException | Error e) {
            references.forEach(Region::close);
            throw e;
        }
        return new InferResult(reply.id(), reply.version(), types, regions, references);
    }

    private Region receive(Tensor output, List<Region> references) {
        Region slot = slots.get(output.name());
        ByteBuffer copied = written.containsKey(output.name()) ? null : output.bytes();
        int size = copied == null ? 0 : copied.remaining();
        if (slot != null && size > slot.size()) {
            throw Errors.internal("Output '" + output.name() + "' has " + size + " bytes, but there is room for only "
                    + slot.size() + "; give it more");
        }
        references.add(slot == null ? memory.allocate(memory.host(), size) : slot.retain());
        Region bytes = references.getLast();
        if (written.containsKey(output.name())) {
            return bytes;
        }
        if (copied != null) {
            bytes.copyFrom(copied);
        }
        return bytes.slice(0, size);
    }

    /** A region of byte strings may be longer than they are. */
    private static Region exact(String name, Region region) {
        long size = Tensors.sizeIn(name, region, dense(name, region.type()));
        return size == region.size() ? region : region.slice(0, size);
    }

    private static TensorType dense(String name, TensorType type) {
        if (!type.isCOrder()) {
            throw new IllegalArgumentException(
                    "Input '" + name + "' is " + type + ", but Triton takes only dense tensors in C order");
        }
        return type;
    }
}
