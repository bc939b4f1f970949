package dev.memport.triton.client;

import dev.memport.Device;
import dev.memport.ElementType;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Tensors;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Finds how large outputs are, and allocates them. */
final class OutputMemory implements AutoCloseable {
    private final Memport memport;
    private final Remote remote;
    private final Map<String, Pool> pools;
    private final List<Pool> ownPools = new ArrayList<>();
    private final Map<ModelVersion, Declared> models = new ConcurrentHashMap<>();
    private boolean closed;

    private record ModelVersion(String model, String version) {}

    /** A model's outputs, and whether their first dimension is the batch. */
    record Declared(String model, Map<String, TensorSpec> outputs, boolean batches) {
        long byteSize(String output, long batchSize) {
            TensorSpec spec = outputs.get(output);
            if (spec == null) {
                throw Errors.invalid("Model '" + model + "' has no output '" + output + "', only " + outputs.keySet());
            }
            List<Long> shape = new ArrayList<>(spec.shape());
            if (batches && !shape.isEmpty()) {
                shape.set(0, batchSize);
            }
            if (shape.contains(TensorSpec.ANY) || spec.elementType() == ElementType.BYTE_STRING) {
                throw Errors.invalid("The size of output '" + output + "' of model '" + model + "' varies ("
                        + spec.elementType() + spec.shape() + "); give it with output(name, maxBytes) or"
                        + " output(name, region), or have it copied with output(name, Encoding.BINARY)");
            }
            return Tensors.type(output, spec.elementType(), shape).byteSize();
        }
    }

    OutputMemory(Memport memport, Remote remote, Map<String, Pool> givenPools) {
        this.memport = memport;
        this.remote = remote;
        pools = new HashMap<>(givenPools);
    }

    Declared declared(InferRequest request, Deadline deadline) {
        ModelVersion key = new ModelVersion(request.model, request.version);
        Declared declared = models.get(key);
        if (declared == null) {
            declared = ask(key, deadline);
            models.put(key, declared);
        }
        return declared;
    }

    /** The model may have been loaded anew with other outputs. */
    void forget(InferRequest request) {
        models.remove(new ModelVersion(request.model, request.version));
    }

    Device host() {
        return memport.device("host");
    }

    Region allocate(Device device, long size) {
        return pool(device).allocate(size);
    }

    @Override
    public synchronized void close() {
        closed = true;
        ownPools.forEach(Pool::close);
    }

    private synchronized Pool pool(Device device) {
        if (closed) {
            throw new IllegalStateException("The Triton client is closed");
        }
        return pools.computeIfAbsent(device.name(), _ -> {
            ownPools.add(device.pool(Long.MAX_VALUE));
            return ownPools.getLast();
        });
    }

    private Declared ask(ModelVersion key, Deadline deadline) {
        Map<String, TensorSpec> outputs = new LinkedHashMap<>();
        boolean mayBatch = false;
        for (TensorSpec spec : remote.call(new Call.DescribeModel(key.model(), key.version()), deadline)
                .outputs()) {
            outputs.put(spec.name(), spec);
            mayBatch |= spec.shape().indexOf(TensorSpec.ANY) == 0;
        }
        // Metadata shows the batch as it does any other dimension that varies.
        boolean batches = mayBatch
                && remote.call(new Call.ReadConfig(key.model(), key.version()), deadline)
                                .maxBatchSize()
                        > 0;
        return new Declared(key.model(), outputs, batches);
    }
}
