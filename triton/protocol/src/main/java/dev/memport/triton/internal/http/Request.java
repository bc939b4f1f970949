package dev.memport.triton.internal.http;

import static dev.memport.triton.internal.wire.Errors.invalid;

import dev.memport.triton.MemoryKind;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import java.nio.ByteBuffer;
import java.util.Base64;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A call as an HTTP request. As in Triton, a name in a path is never percent-decoded. */
public record Request(String method, String path, Body body) {
    private static final String GET = "GET";
    private static final String POST = "POST";
    private static final Pattern MODEL =
            Pattern.compile("/v2/models/([^/]+)(?:/versions/([0-9]+))?(/infer|/ready|/config)?");
    private static final Pattern MEMORY =
            Pattern.compile("/v2/(system|cuda)sharedmemory(?:/region/([^/]+))?/(status|register|unregister)");
    private static final int CUDA_HANDLE_BYTES = 64;

    /** The route exists, but not for this method. */
    public static final class WrongMethod extends RuntimeException {
        private static final long serialVersionUID = 1;

        WrongMethod() {
            super("Method Not Allowed");
        }
    }

    /** Throws {@link IllegalArgumentException} for a name that a path cannot carry. */
    public static Request of(Call<?> call) {
        return switch (call) {
            case Call.ServerLive _ -> get("/v2/health/live");
            case Call.ServerReady _ -> get("/v2/health/ready");
            case Call.DescribeServer _ -> get("/v2");
            case Call.ModelReady(String model, String version) -> get(modelPath(model, version) + "/ready");
            case Call.DescribeModel(String model, String version) -> get(modelPath(model, version));
            case Call.ReadConfig(String model, String version) -> get(modelPath(model, version) + "/config");
            case Call.Status(MemoryKind kind, String name) -> get(memoryPath(kind, name) + "/status");
            case Call.Unregister(MemoryKind kind, String name) ->
                new Request(POST, memoryPath(kind, name) + "/unregister", Body.EMPTY);
            case Call.RegisterSystem register ->
                register(MemoryKind.SYSTEM, register.name(), Json.writeObject(out -> {
                    out.writeStringProperty("key", register.key());
                    Json.writeUnsigned(out, "offset", register.offset());
                    Json.writeUnsigned(out, "byte_size", register.byteSize());
                }));
            case Call.RegisterCuda register ->
                register(MemoryKind.CUDA, register.name(), Json.writeObject(out -> {
                    out.writeObjectPropertyStart("raw_handle");
                    out.writeStringProperty("b64", Base64.getEncoder().encodeToString(register.handleBytes()));
                    out.writeEndObject();
                    out.writeNumberProperty("device_id", register.deviceId());
                    Json.writeUnsigned(out, "byte_size", register.byteSize());
                }));
            case Call.Infer infer ->
                new Request(POST, modelPath(infer.model(), infer.version()) + "/infer", InferJson.write(infer));
            case Call.InferRaw(String model, String version, ByteBuffer bytes) ->
                new Request(POST, modelPath(model, version) + "/infer", new Body(Body.EMPTY.json(), List.of(bytes)));
        };
    }

    /** Throws {@link TritonException} or {@link WrongMethod} if this is no call. */
    public Call<?> toCall() {
        int query = path.indexOf('?');
        String route = query < 0 ? path : path.substring(0, query);
        Matcher model = MODEL.matcher(route);
        if (model.matches()) {
            return modelCall(model.group(1), orEmpty(model, 2), orEmpty(model, 3));
        }
        Matcher memory = MEMORY.matcher(route);
        if (memory.matches()) {
            MemoryKind kind = memory.group(1).equals("cuda") ? MemoryKind.CUDA : MemoryKind.SYSTEM;
            return memoryCall(kind, orEmpty(memory, 2), memory.group(3));
        }
        Call<?> call = switch (route) {
            case "/v2" -> new Call.DescribeServer();
            case "/v2/health/live" -> new Call.ServerLive();
            case "/v2/health/ready" -> new Call.ServerReady();
            default -> throw Errors.notFound("Not Found");
        };
        require(GET);
        return call;
    }

    private Call<?> modelCall(String model, String version, String action) {
        require(action.equals("/infer") ? POST : GET);
        return switch (action) {
            case "/infer" ->
                body.json().hasRemaining() || body.tensors().isEmpty()
                        ? InferJson.readRequest(model, version, body)
                        : new Call.InferRaw(model, version, body.tail());
            case "/ready" -> new Call.ModelReady(model, version);
            case "/config" -> new Call.ReadConfig(model, version);
            default -> new Call.DescribeModel(model, version);
        };
    }

    private Call<?> memoryCall(MemoryKind kind, String name, String action) {
        require(action.equals("status") ? GET : POST);
        if (!action.equals("register")) {
            return action.equals("status") ? new Call.Status(kind, name) : new Call.Unregister(kind, name);
        }
        if (name.isEmpty()) {
            throw invalid("'region name' is necessary to register " + (kind == MemoryKind.CUDA ? "cuda" : "system")
                    + " shared memory region");
        }
        Json json = Json.parse(body.json());
        if (kind == MemoryKind.SYSTEM) {
            String key = required(json, "key").string();
            long offset = json.get("offset", 0L).unsigned();
            return new Call.RegisterSystem(
                    name, key, offset, required(json, "byte_size").unsigned());
        }
        ByteBuffer handle = cudaHandle(required(json, "raw_handle").get("b64").string());
        long byteSize = json.get("byte_size").unsigned();
        return new Call.RegisterCuda(name, handle, json.get("device_id").unsigned(), byteSize);
    }

    private void require(String expected) {
        if (!method.equals(expected)) {
            throw new WrongMethod();
        }
    }

    private static Json required(Json request, String member) {
        if (request.find(member) == null) {
            throw invalid("Shared memory register request has no '" + member + "' field");
        }
        return request.get(member);
    }

    private static ByteBuffer cudaHandle(String base64) {
        byte[] handle;
        try {
            // Triton's C++ client wraps lines.
            handle = Base64.getMimeDecoder().decode(base64.length() > 4 * CUDA_HANDLE_BYTES ? "" : base64);
        } catch (IllegalArgumentException notBase64) {
            handle = new byte[0];
        }
        if (handle.length != CUDA_HANDLE_BYTES) {
            throw invalid("'raw_handle' must be a valid base64 encoded cudaIpcMemHandle_t");
        }
        return ByteBuffer.wrap(handle);
    }

    private static String orEmpty(Matcher matcher, int group) {
        return Objects.requireNonNullElse(matcher.group(group), "");
    }

    private static Request get(String path) {
        return new Request(GET, path, Body.EMPTY);
    }

    private static Request register(MemoryKind kind, String name, ByteBuffer json) {
        return new Request(POST, memoryPath(kind, name) + "/register", Body.of(json));
    }

    private static String modelPath(String model, String version) {
        return "/v2/models/" + segment(model) + (version.isEmpty() ? "" : "/versions/" + segment(version));
    }

    private static String memoryPath(MemoryKind kind, String name) {
        return (kind == MemoryKind.CUDA ? "/v2/cudasharedmemory" : "/v2/systemsharedmemory")
                + (name.isEmpty() ? "" : "/region/" + segment(name));
    }

    /** Escaping would change the name, since the server does not undo it. */
    private static String segment(String name) {
        boolean fits = !name.isEmpty() && !name.equals(".") && !name.equals("..");
        for (int i = 0; fits && i < name.length(); i++) {
            char c = name.charAt(i);
            fits = c > ' ' && c < 0x7f && c != '/' && c != '?' && c != '#';
        }
        if (!fits) {
            throw new IllegalArgumentException("Triton's HTTP paths cannot carry the name " + Errors.quote(name)
                    + "; use visible ASCII without '/', '?' and '#', or use gRPC");
        }
        return name;
    }
}
