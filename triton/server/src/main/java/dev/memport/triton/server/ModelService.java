package dev.memport.triton.server;

import static dev.memport.triton.internal.wire.Errors.notFound;
import static dev.memport.triton.internal.wire.Errors.quote;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Memport;
import dev.memport.triton.MemoryKind;
import dev.memport.triton.ServerMetadata;
import dev.memport.triton.TritonException;
import dev.memport.triton.internal.wire.Call;
import dev.memport.triton.internal.wire.Errors;
import dev.memport.triton.internal.wire.Service;
import dev.memport.triton.registry.RegionRegistry;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** What each call means, whichever protocol brought it. */
final class ModelService implements Service, AutoCloseable {
    record Served(Signature signature, Model model) {}

    private final Map<String, Served> models;
    private final boolean clientMemory;
    private final ServerMetadata metadata;
    private final Scratch scratch;
    private final RegionRegistry registry;

    ModelService(
            Memport memport,
            Map<String, Served> models,
            boolean clientMemory,
            RegionRegistry.Builder registry,
            long scratchBytes) {
        this.models = Map.copyOf(models);
        this.clientMemory = clientMemory;
        metadata = new ServerMetadata("memport", version(), extensions(memport, clientMemory));
        scratch = new Scratch(memport, scratchBytes);
        this.registry = registry.refuseKeys(scratch::owns).open();
    }

    @Override
    public <R> R answer(Call<R> call) {
        return call.typed(
                switch (call) {
                    case Call.Infer infer -> infer(infer);
                    case Call.InferRaw raw ->
                        infer(find(raw.model(), raw.version()).signature().complete(raw));
                    case Call.ServerLive _, Call.ServerReady _ -> true;
                    case Call.ModelReady(String model, String version) -> models.containsKey(model) && serves(version);
                    case Call.DescribeServer _ -> metadata;
                    case Call.DescribeModel(String model, String version) ->
                        find(model, version).signature().metadata();
                    case Call.ReadConfig(String model, String version) ->
                        find(model, version).signature().config();
                    case Call.Status(MemoryKind kind, String name) ->
                        new Call.Listing(name.isEmpty() ? registry.status(kind) : List.of(registry.status(kind, name)));
                    case Call.RegisterSystem(String name, String key, long offset, long size) ->
                        change(() -> registry.registerSystem(name, key, offset, size));
                    case Call.RegisterCuda cuda ->
                        change(() -> registry.registerCuda(
                                cuda.name(), cuda.handleBytes(), cuda.deviceId(), cuda.byteSize()));
                    case Call.Unregister(MemoryKind kind, String name) ->
                        change(
                                name.isEmpty()
                                        ? () -> registry.unregisterAll(kind)
                                        : () -> registry.unregister(kind, name));
                });
    }

    @Override
    public void close() {
        registry.close();
        scratch.close();
    }

    private Call.Inferred infer(Call.Infer call) {
        Served served = find(call.model(), call.version());
        return new Execution(served.signature(), call, registry, scratch).run(served.model());
    }

    private Served find(String model, String version) {
        Served served = models.get(model);
        if (served == null) {
            throw notFound("Request for unknown model: " + quote(model) + " is not found");
        }
        if (!serves(version)) {
            throw notFound("Request for unknown model: " + quote(model) + " version " + version + " is not found");
        }
        return served;
    }

    private Call.Done change(Runnable change) {
        if (!clientMemory) {
            throw new TritonException(
                    TritonException.Code.UNIMPLEMENTED,
                    Errors.DISABLED + ". Start the server with '--allow-client-shm=true' to enable.");
        }
        change.run();
        return Call.Done.DONE;
    }

    private static boolean serves(String version) {
        if (version.isEmpty()) {
            return true;
        }
        String rule = ", version should be an integral value > 0";
        try {
            long number = Long.parseLong(version);
            if (number < 0) {
                throw Errors.invalid("invalid model version specified " + quote(version) + " " + rule);
            }
            return Signature.VERSION.equals(Long.toString(number));
        } catch (NumberFormatException e) {
            throw Errors.invalid("failed to get model version from specified version string " + quote(version)
                    + " (details: stol)" + rule);
        }
    }

    private static List<String> extensions(Memport memport, boolean clientMemory) {
        List<String> extensions = new ArrayList<>(List.of("binary_tensor_data", "model_configuration"));
        if (clientMemory) {
            extensions.add("system_shared_memory");
            if (memport.devices().stream().anyMatch(device -> device.provider().equals("cuda"))) {
                extensions.add("cuda_shared_memory");
            }
        }
        return extensions;
    }

    private static String version() {
        try (InputStream text = Objects.requireNonNull(ModelService.class.getResourceAsStream("version.txt"))) {
            return new String(text.readAllBytes(), UTF_8).strip();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
