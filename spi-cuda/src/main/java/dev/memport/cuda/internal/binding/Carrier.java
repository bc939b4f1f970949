package dev.memport.cuda.internal.binding;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a virtual thread on one OS thread, where CUDA keeps the current context.
 *
 * <p>Code with no visible lock can still unmount, for instance while the JDK links a method handle. A thread with a
 * native frame on its stack cannot, so the task runs in an upcall.
 */
final class Carrier {
    private static final ScopedValue<Task<?>> TASK = ScopedValue.newInstance();
    private static final MethodHandle THROUGH_NATIVE_CODE = link();

    private Carrier() {}

    static <T> T stayFor(Supplier<T> work) {
        Task<T> task = new Task<>(work);
        ScopedValue.where(TASK, task).run(Carrier::enter);
        return task.outcome();
    }

    private static void enter() {
        try {
            THROUGH_NATIVE_CODE.invokeExact();
        } catch (Throwable e) {
            throw new AssertionError(e);
        }
    }

    @SuppressWarnings("UnusedMethod") // The upcall's target.
    private static void runTask() {
        TASK.get().run();
    }

    private static MethodHandle link() {
        try {
            Linker linker = Linker.nativeLinker();
            FunctionDescriptor signature = FunctionDescriptor.ofVoid();
            MethodHandle target =
                    MethodHandles.lookup().findStatic(Carrier.class, "runTask", MethodType.methodType(void.class));
            return linker.downcallHandle(linker.upcallStub(target, signature, Arena.global()), signature);
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("runTask", e);
        }
    }

    private static final class Task<T> {
        private final Supplier<T> work;
        private @Nullable T result;
        private @Nullable Throwable thrown;

        Task(Supplier<T> work) {
            this.work = work;
        }

        /** An exception that left an upcall would end the JVM. */
        void run() {
            try {
                result = work.get();
            } catch (Throwable e) {
                thrown = e;
            }
        }

        T outcome() {
            return switch (thrown) {
                case null -> Objects.requireNonNull(result);
                case RuntimeException e -> throw e;
                case Error e -> throw e;
                default -> throw new AssertionError(thrown);
            };
        }
    }
}
