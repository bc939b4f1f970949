package dev.memport.tck.rig;

import dev.memport.Capability;
import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.tck.ForeignMemory;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;

/** The JUnit extension that chooses claims, gives each a {@link Rig}, and keeps second processes between them. */
public final class Rigs
        implements ExecutionCondition, BeforeEachCallback, ParameterResolver, AfterEachCallback, AfterAllCallback {
    static final String ISOLATE = "memport.tck.isolate";

    private final Supplier<String> device;
    private final Consumer<ProcessBuilder> preparation;
    private final BiFunction<Device, Long, ForeignMemory> foreignAllocator;
    private final Deque<SecondProcess> idle = new ArrayDeque<>();
    private @Nullable Set<Capability> capabilities;
    private @Nullable Rig current;

    /** Makes rigs on a device whose second processes need no preparation, for tests that adopt nothing. */
    public Rigs(String device) {
        this(() -> device, _ -> {}, (_, _) -> {
            throw new IllegalStateException("This test was given no way to allocate foreign memory");
        });
    }

    public Rigs(
            Supplier<String> device,
            Consumer<ProcessBuilder> preparation,
            BiFunction<Device, Long, ForeignMemory> foreignAllocator) {
        this.device = device;
        this.preparation = preparation;
        this.foreignAllocator = foreignAllocator;
    }

    @Override
    public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
        OnlyIf condition =
                context.getTestMethod().map(m -> m.getAnnotation(OnlyIf.class)).orElse(null);
        if (condition != null && !capabilities().containsAll(List.of(condition.has()))) {
            return ConditionEvaluationResult.disabled("for devices with " + List.of(condition.has()));
        }
        if (condition != null && List.of(condition.lacks()).stream().anyMatch(capabilities()::contains)) {
            return ConditionEvaluationResult.disabled("for devices without " + List.of(condition.lacks()));
        }
        return ConditionEvaluationResult.enabled("the claim is about this device");
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        current = new Rig(this, newNamespace());
    }

    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
        return parameter.getParameter().getType() == Rig.class;
    }

    @Override
    public Rig resolveParameter(ParameterContext parameter, ExtensionContext context) {
        return Objects.requireNonNull(current);
    }

    @Override
    public void afterEach(ExtensionContext context) throws Exception {
        Rig rig = current;
        current = null;
        boolean finished = false;
        try {
            if (rig != null && context.getExecutionException().isEmpty()) {
                rig.finish();
                finished = true;
            }
        } finally {
            if (rig != null && !finished) {
                rig.abort();
                idle.removeIf(SecondProcess::hasEnded);
            }
        }
    }

    @Override
    public void afterAll(ExtensionContext context) {
        List<SecondProcess> processes = List.copyOf(idle);
        idle.clear();
        Assertions.assertAll(processes.stream().map(process -> process::shutDown));
    }

    String device() {
        return device.get();
    }

    Set<Capability> capabilities() {
        if (capabilities == null) {
            try (Memport memport = Memport.builder().namespace(newNamespace()).open()) {
                capabilities = memport.device(device()).capabilities();
            }
        }
        return capabilities;
    }

    ForeignMemory allocateForeign(Device on, long size) {
        return foreignAllocator.apply(on, size);
    }

    SecondProcess start(Consumer<ProcessBuilder> change) {
        return new SecondProcess(preparation.andThen(change));
    }

    SecondProcess borrow() {
        return idle.isEmpty() ? start(_ -> {}) : idle.pop();
    }

    void giveBack(SecondProcess process) {
        if (Boolean.getBoolean(ISOLATE)) {
            process.shutDown();
        } else {
            idle.push(process);
        }
    }

    private static String newNamespace() {
        return "tck-" + UUID.randomUUID();
    }
}
