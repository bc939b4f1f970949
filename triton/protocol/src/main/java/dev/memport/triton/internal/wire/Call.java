package dev.memport.triton.internal.wire;

import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.ModelMetadata;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.ServerMetadata;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;

/** A request, whose reply is an {@code R}. An empty version means the latest, and an empty region name means all. */
public sealed interface Call<R> {
    /** Gives a decoded reply the type that this call promises. */
    @SuppressWarnings("unchecked")
    default R typed(Object reply) {
        return (R) reply;
    }

    record ServerLive() implements Call<Boolean> {}

    record ServerReady() implements Call<Boolean> {}

    record ModelReady(String model, String version) implements Call<Boolean> {}

    record DescribeServer() implements Call<ServerMetadata> {}

    record DescribeModel(String model, String version) implements Call<ModelMetadata> {}

    record ReadConfig(String model, String version) implements Call<ModelConfig> {}

    record Status(MemoryKind kind, String name) implements Call<Listing> {}

    record RegisterSystem(String name, String key, long offset, long byteSize) implements Call<Done> {}

    record RegisterCuda(String name, ByteBuffer handle, long deviceId, long byteSize) implements Call<Done> {
        public byte[] handleBytes() {
            byte[] bytes = new byte[handle.remaining()];
            handle.slice().get(bytes);
            return bytes;
        }
    }

    record Unregister(MemoryKind kind, String name) implements Call<Done> {}

    /**
     * An inference.
     *
     * @param outputs empty to ask for all
     * @param binaryByDefault whether HTTP returns unlisted outputs as bytes rather than JSON
     */
    record Infer(
            String model,
            String version,
            String id,
            Map<String, Object> parameters,
            List<Tensor> inputs,
            List<Output> outputs,
            boolean binaryByDefault)
            implements Call<Inferred> {}

    /** HTTP's inference with no JSON at all: the body is the model's only input. */
    record InferRaw(String model, String version, ByteBuffer bytes) implements Call<Inferred> {}

    record Inferred(String model, String version, String id, List<Tensor> outputs) {}

    record Listing(List<RegionStatus> regions) {}

    /** The reply that says nothing. */
    enum Done {
        DONE
    }
}
