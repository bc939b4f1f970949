package dev.memport.triton.internal.http;

import static dev.memport.triton.internal.wire.Errors.invalid;
import static dev.memport.triton.internal.wire.Errors.quote;

import dev.memport.triton.RegionRange;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call.Infer;
import dev.memport.triton.internal.wire.Call.Inferred;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Output;
import dev.memport.triton.internal.wire.Tensor;
import dev.memport.triton.internal.wire.Tensors;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonGenerator;

/** The bodies of an inference request and its reply. */
final class InferJson {
    private static final String PARAMETERS = "parameters";
    private static final String BINARY = "binary_data";
    private static final String BINARY_SIZE = "binary_data_size";
    private static final String BINARY_BY_DEFAULT = "binary_data_output";

    private InferJson() {}

    static Body write(Infer call) {
        List<ByteBuffer> binary = new ArrayList<>();
        ByteBuffer json = Json.writeObject(out -> {
            writeId(out, call.id());
            if (call.binaryByDefault() || !call.parameters().isEmpty()) {
                out.writeObjectPropertyStart(PARAMETERS);
                out.writeBooleanProperty(BINARY_BY_DEFAULT, call.binaryByDefault());
                call.parameters().forEach((name, value) -> writeParameter(out, name, value));
                out.writeEndObject();
            }
            Json.writeArray(out, "inputs", call.inputs(), input -> writeTensor(out, input, binary));
            if (!call.outputs().isEmpty()) {
                Json.writeArray(out, "outputs", call.outputs(), output -> writeOutput(out, output));
            }
        });
        return new Body(json, binary);
    }

    static Body write(Inferred reply) {
        List<ByteBuffer> binary = new ArrayList<>();
        ByteBuffer json = Json.writeObject(out -> {
            writeId(out, reply.id());
            out.writeStringProperty("model_name", reply.model());
            out.writeStringProperty("model_version", reply.version());
            Json.writeArray(out, "outputs", reply.outputs(), output -> writeTensor(out, output, binary));
        });
        return new Body(json, binary);
    }

    static Infer readRequest(String model, String version, Body body) {
        Json request = Json.parse(body.json());
        Map<String, Object> parameters = new LinkedHashMap<>();
        Json given = parameters(request);
        if (!given.isObject()) {
            throw Errors.internal("failed to get request params.: attempt to get members for non-object");
        }
        given.members().forEach((name, value) -> parameters.put(name, value.scalar()));
        parameters.remove(BINARY_BY_DEFAULT);
        boolean binary = field(BINARY_BY_DEFAULT, given.get(BINARY_BY_DEFAULT, false)::bool);
        ByteBuffer tail = body.tail();
        List<Tensor> inputs = field("inputs", () -> request.get("inputs")).map(input -> readInput(input, tail, model));
        if (tail.hasRemaining()) {
            throw invalid("unexpected additional input data for model " + quote(model));
        }
        List<Output> outputs = field(
                        "outputs", () -> request.get("outputs", List.of()).map(output -> output))
                .stream()
                .map(InferJson::readOutput)
                .toList();
        return new Infer(
                model, version, field("id", request.get("id", "")::string), parameters, inputs, outputs, binary);
    }

    static Inferred readReply(Body body) {
        Json reply = Json.parse(body.json());
        String model = reply.get("model_name").string();
        ByteBuffer tail = body.tail();
        return new Inferred(
                model,
                reply.get("model_version", "").string(),
                reply.get("id", "").string(),
                reply.get("outputs", List.of()).map(output -> readTensor(output, null, tail, model)));
    }

    private static void writeId(JsonGenerator out, String id) {
        if (!id.isEmpty()) {
            out.writeStringProperty("id", id);
        }
    }

    private static void writeParameter(JsonGenerator out, String name, Object value) {
        switch (value) {
            case Boolean flag -> out.writeBooleanProperty(name, flag);
            case Number number -> out.writeName(name).writeNumber(number.toString());
            default -> out.writeStringProperty(name, value.toString());
        }
    }

    private static void writeTensor(JsonGenerator out, Tensor tensor, List<ByteBuffer> binary) {
        out.writeStartObject();
        out.writeStringProperty("name", tensor.name());
        out.writeStringProperty("datatype", tensor.datatype());
        Json.writeLongs(out, "shape", tensor.shape());
        ByteBuffer bytes = tensor.bytes();
        if (tensor.range() != null) {
            writeRange(out, tensor.range());
        } else if (bytes != null && tensor.json()) {
            JsonData.write(out, tensor.name(), tensor.type(), bytes);
        } else if (bytes != null) {
            out.writeObjectPropertyStart(PARAMETERS);
            out.writeNumberProperty(BINARY_SIZE, bytes.remaining());
            out.writeEndObject();
            binary.add(bytes);
        }
        out.writeEndObject();
    }

    private static void writeOutput(JsonGenerator out, Output output) {
        out.writeStartObject();
        out.writeStringProperty("name", output.name());
        if (output.range() != null) {
            writeRange(out, output.range());
        } else {
            out.writeObjectPropertyStart(PARAMETERS);
            out.writeBooleanProperty(BINARY, !output.json());
            out.writeEndObject();
        }
        out.writeEndObject();
    }

    private static void writeRange(JsonGenerator out, RegionRange range) {
        out.writeObjectPropertyStart(PARAMETERS);
        out.writeStringProperty(Tensor.REGION, range.region());
        Json.writeUnsigned(out, Tensor.OFFSET, range.offset());
        Json.writeUnsigned(out, Tensor.BYTE_SIZE, range.byteSize());
        out.writeEndObject();
    }

    private static Tensor readInput(Json input, ByteBuffer tail, String model) {
        Json parameters = parameters(input);
        RegionRange range = readRange(parameters);
        List<String> sources = new ArrayList<>();
        if (input.find("data") != null) {
            sources.add("'data'");
        }
        if (parameters.find(BINARY_SIZE) != null) {
            sources.add(quote(BINARY_SIZE));
        }
        if (range != null) {
            sources.add(quote(Tensor.REGION));
        }
        if (sources.size() != 1) {
            throw invalid("Input must set only one of the following fields: 'data', 'binary_data_size' in 'parameters',"
                    + " 'shared_memory_region' in 'parameters'. But "
                    + (sources.isEmpty() ? "no field is set" : "set " + String.join(" ", sources)));
        }
        return readTensor(input, range, tail, model);
    }

    private static Tensor readTensor(Json tensor, @Nullable RegionRange range, ByteBuffer tail, String model) {
        String name = text(tensor, "name");
        String datatype = text(tensor, "datatype");
        List<Long> shape = field("shape", () -> tensor.get("shape").map(Json::unsigned));
        Json data = tensor.find("data");
        Json binarySize = parameters(tensor).find(BINARY_SIZE);
        ByteBuffer bytes = null;
        if (data != null) {
            bytes = JsonData.read(
                    name, Tensors.type(name, Tensors.elementType(datatype), shape), field("data", data::unparsed));
        } else if (binarySize != null) {
            long size = field(BINARY_SIZE, binarySize::unsigned);
            if (Long.compareUnsigned(size, tail.remaining()) > 0) {
                throw invalid("unexpected size for input " + quote(name) + ", expecting "
                        + Long.toUnsignedString(size - tail.remaining()) + " additional bytes for model "
                        + quote(model));
            }
            bytes = tail.slice(tail.position(), (int) size);
            tail.position(tail.position() + (int) size);
        }
        return new Tensor(name, datatype, shape, range, bytes, data != null);
    }

    /** As in Triton, the request's default reaches only outputs that are not listed. */
    private static Output readOutput(Json output) {
        String name = text(output, "name");
        Json parameters = parameters(output);
        RegionRange range = readRange(parameters);
        if (range != null && parameters.find(Output.CLASSIFICATION) != null) {
            throw besideRegion(Output.CLASSIFICATION);
        }
        if (parameters.get(Output.CLASSIFICATION, 0L).unsigned() != 0) {
            throw Output.noClassification(name);
        }
        boolean binary = field(BINARY, parameters.get(BINARY, false)::bool);
        if (range != null && binary) {
            throw besideRegion(BINARY);
        }
        return new Output(name, range, !binary);
    }

    private static @Nullable RegionRange readRange(Json parameters) {
        Json region = parameters.find(Tensor.REGION);
        return region == null
                ? null
                : new RegionRange(
                        field(Tensor.REGION, region::string),
                        field(Tensor.OFFSET, parameters.get(Tensor.OFFSET, 0L)::unsigned),
                        field(Tensor.BYTE_SIZE, parameters.get(Tensor.BYTE_SIZE, 0L)::unsigned));
    }

    private static Json parameters(Json owner) {
        return owner.get(PARAMETERS, Map.of());
    }

    private static String text(Json owner, String member) {
        return field(member, () -> owner.get(member).string());
    }

    private static <T> T field(String name, Supplier<T> reader) {
        try {
            return reader.get();
        } catch (TritonException e) {
            throw new TritonException(e.code(), "Unable to parse '" + name + "': " + e.getMessage());
        }
    }

    private static TritonException besideRegion(String parameter) {
        return invalid("Output can't set both 'shared_memory_region' and '" + parameter + "'");
    }
}
