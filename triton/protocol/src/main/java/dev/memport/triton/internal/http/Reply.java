package dev.memport.triton.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.triton.MemoryKind;
import dev.memport.triton.ModelConfig;
import dev.memport.triton.ModelMetadata;
import dev.memport.triton.RegionStatus;
import dev.memport.triton.ServerMetadata;
import dev.memport.triton.TensorSpec;
import dev.memport.triton.TritonException;
import dev.memport.triton.TritonException.Code;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Service;
import dev.memport.triton.internal.wire.Tensors;
import dev.memport.triton.internal.wire.Transport;
import java.util.List;
import java.util.function.Consumer;
import tools.jackson.core.JsonGenerator;

/** A call's outcome as an HTTP response. */
public record Reply(int status, Body body) {
    private static final int OK = 200;
    private static final int BAD_REQUEST = 400;

    /** Has {@code service} answer a request, whatever that holds. */
    public static Reply to(Request request, Service service) {
        try {
            Call<?> call = request.toCall();
            Object answer = service.answer(call);
            if (answer instanceof Boolean ready && !ready) {
                return error(BAD_REQUEST, call instanceof Call.ModelReady ? "Model version not ready" : "Not ready");
            }
            return new Reply(OK, write(answer));
        } catch (TritonException e) {
            return of(e);
        } catch (Request.WrongMethod e) {
            return error(405, "Method Not Allowed");
        }
    }

    public static Reply of(TritonException failure) {
        int status = switch (failure.code()) {
            case INVALID_ARGUMENT, ALREADY_EXISTS -> BAD_REQUEST;
            case PERMISSION_DENIED -> 403;
            case NOT_FOUND -> 404;
            case UNIMPLEMENTED -> 501;
            case UNAVAILABLE -> 503;
            case DEADLINE_EXCEEDED, CANCELLED, INTERNAL -> 500;
        };
        return error(status, failure.getMessage());
    }

    /** Returns the answer to {@code call}, or throws as the future of {@link Transport#send} fails. */
    public <R> R answerTo(Call<R> call) {
        boolean yesOrNo =
                call instanceof Call.ServerLive || call instanceof Call.ServerReady || call instanceof Call.ModelReady;
        if (yesOrNo && (status == OK || status == BAD_REQUEST)) {
            return call.typed(status == OK);
        }
        if (status != OK) {
            throw failure();
        }
        try {
            return call.typed(read(call));
        } catch (TritonException | IllegalArgumentException e) {
            throw new TritonException(Code.INTERNAL, "The server's reply is not Triton's: " + e.getMessage(), e);
        }
    }

    private RuntimeException failure() {
        String message;
        try {
            message = Json.parse(body.json()).get("error").string();
        } catch (TritonException notTritons) {
            String text = UTF_8.decode(body.json().slice()).toString();
            TritonException failure = new TritonException(code(text), "HTTP " + status + ": " + Errors.quote(text));
            return status >= 500 || status == 408 ? new Transport.Lost(failure) : failure;
        }
        TritonException failure = new TritonException(code(message), message);
        // Only a proxy sends these, and it does so when it has given up on a server that may still be working.
        return status == 502 || status == 504 ? new Transport.Lost(failure) : failure;
    }

    private Code code(String message) {
        return switch (status) {
            case BAD_REQUEST, 413 -> message.contains(Errors.NAME_TAKEN) ? Code.ALREADY_EXISTS : Code.INVALID_ARGUMENT;
            case 401, 403 -> Code.PERMISSION_DENIED;
            case 404 -> Code.NOT_FOUND;
            case 501 -> Code.UNIMPLEMENTED;
            case 429, 502, 503, 504 -> Code.UNAVAILABLE;
            default -> Code.INTERNAL;
        };
    }

    private Object read(Call<?> call) {
        return switch (call) {
            case Call.Infer _, Call.InferRaw _ -> InferJson.readReply(body);
            case Call.DescribeServer _ -> readServer(Json.parse(body.json()));
            case Call.DescribeModel _ -> readMetadata(Json.parse(body.json()));
            case Call.ReadConfig _ -> readConfig(Json.parse(body.json()));
            case Call.Status asked ->
                new Call.Listing(Json.parse(body.json()).map(region -> readRegion(region, asked.kind())));
            default -> Call.Done.DONE;
        };
    }

    private static ServerMetadata readServer(Json json) {
        return new ServerMetadata(
                json.get("name").string(),
                json.get("version").string(),
                json.get("extensions").map(Json::string));
    }

    private static ModelMetadata readMetadata(Json json) {
        return new ModelMetadata(
                json.get("name").string(),
                json.get("versions", List.of()).map(Json::string),
                json.get("platform", "").string(),
                readSpecs(json, "inputs", "datatype", "shape"),
                readSpecs(json, "outputs", "datatype", "shape"));
    }

    private static ModelConfig readConfig(Json json) {
        return new ModelConfig(
                json.get("name").string(),
                Math.clamp(json.get("max_batch_size", 0L).signed(), 0, Integer.MAX_VALUE),
                readSpecs(json, "input", "data_type", "dims"),
                readSpecs(json, "output", "data_type", "dims"));
    }

    private static List<TensorSpec> readSpecs(Json model, String list, String type, String shape) {
        return model.get(list, List.of())
                .map(spec -> new TensorSpec(
                        spec.get("name").string(),
                        Tensors.fromConfigName(spec.get(type).string()),
                        spec.get(shape).map(Json::signed)));
    }

    private static RegionStatus readRegion(Json json, MemoryKind kind) {
        return new RegionStatus(
                json.get("name").string(),
                kind,
                json.get("key", "").string(),
                json.get("offset", 0L).unsigned(),
                json.get("device_id", 0L).unsigned(),
                json.get("byte_size").unsigned());
    }

    private static Body write(Object answer) {
        return switch (answer) {
            case Call.Inferred inferred -> InferJson.write(inferred);
            case Call.Listing(List<RegionStatus> regions) ->
                Body.of(Json.write(out -> {
                    out.writeStartArray();
                    regions.forEach(region -> writeRegion(out, region));
                    out.writeEndArray();
                }));
            case ServerMetadata server ->
                named(server.name(), out -> {
                    out.writeStringProperty("version", server.version());
                    Json.writeArray(out, "extensions", server.extensions(), out::writeString);
                });
            case ModelMetadata model ->
                named(model.name(), out -> {
                    Json.writeArray(out, "versions", model.versions(), out::writeString);
                    out.writeStringProperty("platform", model.platform());
                    Json.writeArray(out, "inputs", model.inputs(), spec -> writeSpec(out, spec, false));
                    Json.writeArray(out, "outputs", model.outputs(), spec -> writeSpec(out, spec, false));
                });
            case ModelConfig config ->
                named(config.name(), out -> {
                    out.writeNumberProperty("max_batch_size", config.maxBatchSize());
                    Json.writeArray(out, "input", config.inputs(), spec -> writeSpec(out, spec, true));
                    Json.writeArray(out, "output", config.outputs(), spec -> writeSpec(out, spec, true));
                });
            default -> Body.EMPTY;
        };
    }

    private static void writeSpec(JsonGenerator out, TensorSpec spec, boolean inConfig) {
        out.writeStartObject();
        out.writeStringProperty("name", spec.name());
        if (inConfig) {
            out.writeStringProperty("data_type", Tensors.configName(spec.elementType()));
        } else {
            out.writeStringProperty("datatype", Tensors.datatype(spec.elementType()));
        }
        Json.writeLongs(out, inConfig ? "dims" : "shape", spec.shape());
        out.writeEndObject();
    }

    private static void writeRegion(JsonGenerator out, RegionStatus region) {
        out.writeStartObject();
        out.writeStringProperty("name", region.name());
        if (region.kind() == MemoryKind.SYSTEM) {
            out.writeStringProperty("key", region.key());
            out.writeNumberProperty("offset", region.offset());
        } else {
            out.writeNumberProperty("device_id", region.deviceId());
        }
        out.writeNumberProperty("byte_size", region.byteSize());
        out.writeEndObject();
    }

    private static Body named(String name, Consumer<JsonGenerator> rest) {
        return Body.of(Json.writeObject(out -> rest.accept(out.writeStringProperty("name", name))));
    }

    private static Reply error(int status, String message) {
        return new Reply(status, Body.of(Json.writeObject(out -> out.writeStringProperty("error", message))));
    }
}
