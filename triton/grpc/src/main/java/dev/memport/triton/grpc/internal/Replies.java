package dev.memport.triton.grpc.internal;

import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.ModelMetadata;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.ServerMetadata;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.grpc.internal.proto.Messages.CudaListing;
import dev.memport.triton.grpc.internal.proto.Messages.InferReply;
import dev.memport.triton.grpc.internal.proto.Messages.ModelConfigReply;
import dev.memport.triton.grpc.internal.proto.Messages.ModelConfigReply.DataType;
import dev.memport.triton.grpc.internal.proto.Messages.ModelMetadataReply;
import dev.memport.triton.grpc.internal.proto.Messages.ServerMetadataReply;
import dev.memport.triton.grpc.internal.proto.Messages.SystemListing;
import dev.memport.triton.grpc.internal.proto.Messages.SystemRegion;
import dev.memport.triton.grpc.internal.proto.Messages.Verdict;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Tensors;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Answers as messages. */
final class Replies {
    private Replies() {}

    static byte[] write(Call<?> call, Object answer) {
        return switch (answer) {
            case Call.Inferred inferred -> InferMessages.write(inferred).toByteArray();
            case Boolean yes -> Verdict.newBuilder().setYes(yes).build().toByteArray();
            case ServerMetadata server ->
                ServerMetadataReply.newBuilder()
                        .setName(server.name())
                        .setVersion(server.version())
                        .addAllExtensions(server.extensions())
                        .build()
                        .toByteArray();
            case ModelMetadata model -> writeMetadata(model).toByteArray();
            case ModelConfig config -> writeConfig(config).toByteArray();
            case Call.Listing listing -> writeListing(((Call.Status) call).kind(), listing.regions());
            default -> new byte[0];
        };
    }

    static <R> R read(Call<R> call, byte[] message) {
        try {
            return call.typed(readUntyped(call, message));
        } catch (TritonException | IllegalArgumentException e) {
            throw new TritonException(
                    TritonException.Code.INTERNAL, "The server's reply is not Triton's: " + e.getMessage(), e);
        }
    }

    static SystemRegion systemRegion(String name, String key, long offset, long byteSize) {
        return SystemRegion.newBuilder()
                .setName(name)
                .setKey(key)
                .setOffset(offset)
                .setByteSize(byteSize)
                .build();
    }

    private static Object readUntyped(Call<?> call, byte[] message) {
        return switch (call) {
            case Call.Infer _, Call.InferRaw _ ->
                InferMessages.read(Protobuf.parse(InferReply.getDefaultInstance(), message));
            case Call.ServerLive _, Call.ServerReady _, Call.ModelReady _ ->
                Protobuf.parse(Verdict.getDefaultInstance(), message).getYes();
            case Call.DescribeServer _ -> {
                ServerMetadataReply server = Protobuf.parse(ServerMetadataReply.getDefaultInstance(), message);
                yield new ServerMetadata(server.getName(), server.getVersion(), server.getExtensionsList());
            }
            case Call.DescribeModel _ -> readMetadata(Protobuf.parse(ModelMetadataReply.getDefaultInstance(), message));
            case Call.ReadConfig _ ->
                readConfig(Protobuf.parse(ModelConfigReply.getDefaultInstance(), message)
                        .getConfig());
            case Call.Status status ->
                new Call.Listing(readListing(status.kind(), message)
                        .sorted(Comparator.comparing(RegionStatus::name))
                        .toList());
            case Call.RegisterSystem _, Call.RegisterCuda _, Call.Unregister _ -> Call.Done.DONE;
        };
    }

    private static ModelMetadataReply writeMetadata(ModelMetadata model) {
        return ModelMetadataReply.newBuilder()
                .setName(model.name())
                .addAllVersions(model.versions())
                .setPlatform(model.platform())
                .addAllInputs(model.inputs().stream().map(Replies::writeSpec).toList())
                .addAllOutputs(model.outputs().stream().map(Replies::writeSpec).toList())
                .build();
    }

    private static ModelMetadata readMetadata(ModelMetadataReply model) {
        return new ModelMetadata(
                model.getName(),
                model.getVersionsList(),
                model.getPlatform(),
                model.getInputsList().stream().map(Replies::readSpec).toList(),
                model.getOutputsList().stream().map(Replies::readSpec).toList());
    }

    private static ModelMetadataReply.Spec writeSpec(TensorSpec spec) {
        return ModelMetadataReply.Spec.newBuilder()
                .setName(spec.name())
                .setDatatype(Tensors.datatype(spec.elementType()))
                .addAllShape(spec.shape())
                .build();
    }

    private static TensorSpec readSpec(ModelMetadataReply.Spec spec) {
        return new TensorSpec(spec.getName(), Tensors.elementType(spec.getDatatype()), spec.getShapeList());
    }

    private static ModelConfigReply writeConfig(ModelConfig model) {
        ModelConfigReply.Config.Builder config =
                ModelConfigReply.Config.newBuilder().setName(model.name()).setMaxBatchSize(model.maxBatchSize());
        for (TensorSpec spec : model.inputs()) {
            config.addInputBuilder()
                    .setName(spec.name())
                    .setDataType(dataType(spec))
                    .addAllDims(spec.shape());
        }
        for (TensorSpec spec : model.outputs()) {
            config.addOutputBuilder()
                    .setName(spec.name())
                    .setDataType(dataType(spec))
                    .addAllDims(spec.shape());
        }
        return ModelConfigReply.newBuilder().setConfig(config).build();
    }

    private static ModelConfig readConfig(ModelConfigReply.Config config) {
        return new ModelConfig(
                config.getName(),
                config.getMaxBatchSize(),
                config.getInputList().stream()
                        .map(input -> spec(input.getName(), input.getDataType(), input.getDimsList()))
                        .toList(),
                config.getOutputList().stream()
                        .map(output -> spec(output.getName(), output.getDataType(), output.getDimsList()))
                        .toList());
    }

    private static DataType dataType(TensorSpec spec) {
        return DataType.valueOf(Tensors.configName(spec.elementType()));
    }

    private static TensorSpec spec(String name, DataType type, List<Long> dimensions) {
        return new TensorSpec(name, Tensors.fromConfigName(type.name()), dimensions);
    }

    private static byte[] writeListing(MemoryKind kind, List<RegionStatus> regions) {
        if (kind == MemoryKind.SYSTEM) {
            SystemListing.Builder listing = SystemListing.newBuilder();
            regions.forEach(
                    r -> listing.putRegions(r.name(), systemRegion(r.name(), r.key(), r.offset(), r.byteSize())));
            return listing.build().toByteArray();
        }
        CudaListing.Builder listing = CudaListing.newBuilder();
        for (RegionStatus region : regions) {
            listing.putRegions(
                    region.name(),
                    CudaListing.Entry.newBuilder()
                            .setName(region.name())
                            .setDeviceId(region.deviceId())
                            .setByteSize(region.byteSize())
                            .build());
        }
        return listing.build().toByteArray();
    }

    private static Stream<RegionStatus> readListing(MemoryKind kind, byte[] message) {
        if (kind == MemoryKind.SYSTEM) {
            return Protobuf.parse(SystemListing.getDefaultInstance(), message).getRegionsMap().values().stream()
                    .map(r -> new RegionStatus(r.getName(), kind, r.getKey(), r.getOffset(), 0, r.getByteSize()));
        }
        return Protobuf.parse(CudaListing.getDefaultInstance(), message).getRegionsMap().values().stream()
                .map(r -> new RegionStatus(r.getName(), kind, "", 0, r.getDeviceId(), r.getByteSize()));
    }
}
