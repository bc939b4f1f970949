package dev.memport.triton.grpc.internal;

import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.quote;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.memport.triton.RegionRange;
import dev.memport.triton.grpc.internal.proto.Messages.InferReply;
import dev.memport.triton.grpc.internal.proto.Messages.InferRequest;
import dev.memport.triton.grpc.internal.proto.Messages.InferTensor;
import dev.memport.triton.grpc.internal.proto.Messages.Parameter;
import dev.memport.triton.internal.wire.Call.Infer;
import dev.memport.triton.internal.wire.Call.Inferred;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The messages of an inference request and its reply. */
final class InferMessages {
    private InferMessages() {}

    static InferRequest write(Infer call) {
        InferRequest.Builder request = InferRequest.newBuilder()
                .setModelName(call.model())
                .setModelVersion(call.version())
                .setId(call.id());
        call.parameters().forEach((name, value) -> request.putParameters(name, parameter(value)));
        for (Tensor input : call.inputs()) {
            request.addInputs(writeTensor(input));
            if (input.bytes() != null) {
                request.addRawInputContents(wrap(input.bytes()));
            }
        }
        for (Output output : call.outputs()) {
            request.addOutputs(InferRequest.RequestedOutput.newBuilder()
                    .setName(output.name())
                    .putAllParameters(writeRange(output.range())));
        }
        return request.build();
    }

    static InferReply write(Inferred answer) {
        InferReply.Builder reply = InferReply.newBuilder()
                .setModelName(answer.model())
                .setModelVersion(answer.version())
                .setId(answer.id());
        for (Tensor output : answer.outputs()) {
            reply.addOutputs(writeTensor(output));
            reply.addRawOutputContents(output.bytes() == null ? ByteString.EMPTY : wrap(output.bytes()));
        }
        return reply.build();
    }

    static Infer read(InferRequest request) {
        Map<String, Object> parameters = new LinkedHashMap<>();
        request.getParametersMap().forEach((name, value) -> parameters.put(name, value(name, value)));
        Iterator<ByteString> raw = request.getRawInputContentsList().iterator();
        List<Tensor> inputs = new ArrayList<>();
        for (InferTensor input : request.getInputsList()) {
            inputs.add(readInput(input, request, raw));
        }

        List<Output> outputs = new ArrayList<>();
        request.getOutputsList().forEach(output -> outputs.add(readOutput(output)));
        return new Infer(
                request.getModelName(), request.getModelVersion(), request.getId(), parameters, inputs, outputs, true);
    }

    static Inferred read(InferReply reply) {
        Iterator<ByteString> raw = reply.getRawOutputContentsList().iterator();
        List<Tensor> outputs = new ArrayList<>();
        for (InferTensor output : reply.getOutputsList()) {
            outputs.add(readTensor(output, null, raw.hasNext() ? unwrap(raw.next()) : TypedContents.bytes(output)));
        }
        return new Inferred(reply.getModelName(), reply.getModelVersion(), reply.getId(), outputs);
    }

    private static InferTensor writeTensor(Tensor tensor) {
        return InferTensor.newBuilder()
                .setName(tensor.name())
                .setDatatype(tensor.datatype())
                .addAllShape(tensor.shape())
                .putAllParameters(writeRange(tensor.range()))
                .build();
    }

    private static Map<String, Parameter> writeRange(@Nullable RegionRange range) {
        return range == null
                ? Map.of()
                : Map.of(
                        Tensor.REGION, parameter(range.region()),
                        Tensor.OFFSET, parameter(range.offset()),
                        Tensor.BYTE_SIZE, parameter(range.byteSize()));
    }

    private static Parameter parameter(Object value) {
        Parameter.Builder parameter = Parameter.newBuilder();
        switch (value) {
            case Boolean flag -> parameter.setBoolParam(flag);
            case Long number -> parameter.setInt64Param(number);
            case Double number -> parameter.setDoubleParam(number);
            default -> parameter.setStringParam(value.toString());
        }
        return parameter.build();
    }

    private static Object value(String name, Parameter parameter) {
        return switch (parameter.getValueCase()) {
            case BOOL_PARAM -> parameter.getBoolParam();
            case INT64_PARAM -> parameter.getInt64Param();
            case STRING_PARAM -> parameter.getStringParam();
            case DOUBLE_PARAM -> parameter.getDoubleParam();
            case UINT64_PARAM -> {
                long number = parameter.getUint64Param();
                yield number >= 0 ? (Object) number : new BigInteger(Long.toUnsignedString(number));
            }
            case VALUE_NOT_SET -> throw invalid("parameter " + quote(name) + " has no value");
        };
    }

    private static Tensor readInput(InferTensor input, InferRequest request, Iterator<ByteString> raw) {
        RegionRange range = readRange(input.getName(), input.getParametersMap());
        if (range != null && input.hasContents()) {
            throw invalid(
                    "unexpected 'content' provided when using shared memory for input tensor " + of(input, request));
        }
        if (range != null) {
            return readTensor(input, range, null);
        }
        if (input.hasContents() && request.getRawInputContentsCount() == 0) {
            TypedContents.requireOwnField(input, of(input, request));
            return readTensor(input, null, TypedContents.bytes(input));
        }
        if (input.hasContents()) {
            throw invalid(
                    "contents field must not be specified when using raw_input_contents for " + of(input, request));
        }
        if (!raw.hasNext()) {
            throw invalid("unable to find data for input tensor " + of(input, request) + " in request.");
        }
        return readTensor(input, null, unwrap(raw.next()));
    }

    private static String of(InferTensor input, InferRequest request) {
        return quote(input.getName()) + " for model " + quote(request.getModelName());
    }

    private static Tensor readTensor(InferTensor tensor, @Nullable RegionRange range, @Nullable ByteBuffer bytes) {
        return new Tensor(tensor.getName(), tensor.getDatatype(), tensor.getShapeList(), range, bytes, false);
    }

    private static Output readOutput(InferRequest.RequestedOutput output) {
        RegionRange range = readRange(output.getName(), output.getParametersMap());
        if (output.containsParameters(Output.CLASSIFICATION)) {
            if (number(output.getName(), output.getParametersMap(), Output.CLASSIFICATION) <= 0) {
                throw invalid("invalid value for 'classification' parameter, expected >= 1");
            }
            throw range == null
                    ? Output.noClassification(output.getName())
                    : invalid("output can't set both 'shared_memory_region' and 'classification'");
        }
        return new Output(output.getName(), range, false);
    }

    private static @Nullable RegionRange readRange(String tensor, Map<String, Parameter> parameters) {
        Parameter region = parameters.get(Tensor.REGION);
        if (region == null) {
            for (String stray : List.of(Tensor.OFFSET, Tensor.BYTE_SIZE)) {
                if (parameters.containsKey(stray)) {
                    throw invalid(quote(stray) + " can not be specified without " + parameterOf(Tensor.REGION, tensor));
                }
            }
            return null;
        }
        if (!region.hasStringParam()) {
            throw invalid("invalid value type for " + parameterOf(Tensor.REGION, tensor) + ", expected string_param.");
        }
        if (!parameters.containsKey(Tensor.BYTE_SIZE)) {
            throw invalid(
                    quote(Tensor.BYTE_SIZE) + " must be specified along with " + parameterOf(Tensor.REGION, tensor));
        }
        return new RegionRange(
                region.getStringParam(),
                number(tensor, parameters, Tensor.OFFSET),
                number(tensor, parameters, Tensor.BYTE_SIZE));
    }

    private static long number(String tensor, Map<String, Parameter> parameters, String name) {
        Parameter parameter = parameters.get(name);
        if (parameter != null && !parameter.hasInt64Param()) {
            throw invalid("invalid value type for " + parameterOf(name, tensor) + ", expected int64_param.");
        }
        return parameter == null ? 0 : parameter.getInt64Param();
    }

    private static String parameterOf(String name, String tensor) {
        return quote(name) + " parameter for tensor " + quote(tensor);
    }

    /** Nothing changes a tensor's bytes once it is made. */
    private static ByteString wrap(ByteBuffer bytes) {
        return UnsafeByteOperations.unsafeWrap(bytes);
    }

    private static ByteBuffer unwrap(ByteString bytes) {
        return bytes.asReadOnlyByteBuffer();
    }
}
