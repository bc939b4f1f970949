package dev.memport.numba;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Pool;
import dev.memport.Region;
import dev.memport.UnavailableException;
import dev.memport.cuda.internal.binding.Gpu;
import dev.memport.numba.internal.context.Choice;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** How a manager is chosen and called, and how memport uses it. */
class ContextTest extends OnStandIn {
    private final List<String> calls = new ArrayList<>();

    private final class Recorder extends ArenaPlugin.Manager {
        Recorder(NumbaContext context) {
            super(context);
            record("create");
        }

        @Override
        public void initialize() {
            record("initialize");
        }

        @Override
        public MemoryPointer memAlloc(long size) {
            record("memAlloc");
            return super.memAlloc(size);
        }

        @Override
        public void reset() {
            record("reset");
            super.reset();
        }

        private void record(String call) {
            assertThat(Gpu.currentContext()).isEqualTo(context().cuContext());
            calls.add(call + context().ordinal());
        }
    }

    @Test
    void eachContextHasOneManagerWhichMayBeResetBeforeItIsInitialized() {
        NumbaContext first = context(Recorder::new);
        NumbaContext second = NumbaContext.of(memport.device("cuda:1"));
        first.reset();
        first.memAlloc(8).close();
        NumbaContext.of(gpu()).memAlloc(8).close();
        MemoryPointer elsewhere = second.memAlloc(8);
        assertThat(String.join(" ", calls))
                .isEqualTo("create0 reset0 initialize0 memAlloc0 memAlloc0 create1 initialize1 memAlloc1");
        assertThat(first.identity()).isNotEqualTo(second.identity());
        assertThatThrownBy(() -> first.ipcHandle(elsewhere)).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> NumbaContext.of(memport.device("host"))).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void aNewChoiceAffectsOnlyLaterContexts() {
        NumbaContext old = context("arena");
        NumbaContext.setMemoryManager(" Pooled ");
        assertThat(gpu().description()).endsWith("'arena'");
        assertThat(old.memoryInfo()).isEmpty();
        assertThat(gpu().freeBytes()).isPositive();
        old.destroy();
        old.destroy();
        assertThatThrownBy(() -> old.memAlloc(8)).hasMessageContaining("destroyed");
        assertThat(NumbaContext.of(gpu()).memoryInfo()).isPresent();
        assertThat(gpu().description()).endsWith("'pooled'");
    }

    @Test
    void theSetterBeatsThePropertyAndRefusesABadChoice() {
        System.setProperty(Choice.PROPERTY, "pooled");
        NumbaContext.setMemoryManager("arena");
        assertThatThrownBy(() -> NumbaContext.setMemoryManager(new Plugin("future", 2, Recorder::new)))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("future", "version 2", "version 1");
        assertThatThrownBy(() -> NumbaContext.setMemoryManager("rmm"))
                .hasMessageContainingAll("'rmm'", "[default, pooled, arena]");
        assertThat(gpu().description()).endsWith("'arena'");
    }

    @Test
    void theChoiceHoldsWhateverLoaderTheFirstThreadHas() {
        NumbaContext.setMemoryManager("pooled");
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        thread.setContextClassLoader(ClassLoader.getPlatformClassLoader());
        try {
            assertThat(gpu().description()).endsWith("'pooled'");
        } finally {
            thread.setContextClassLoader(usual);
        }
    }

    @Test
    void anUnknownNameMakesOnlyCudaUnavailable() {
        System.setProperty(Choice.PROPERTY, "polled");
        assertThat(memport.unavailableProviders()).containsOnlyKeys("cuda");
        assertThatThrownBy(this::gpu).hasMessageContainingAll(Choice.PROPERTY, "'polled'", "pooled");
        assertThat(memport.device("host").freeBytes()).isPositive();
    }

    @Test
    void withNoChoiceMemportFreesItsOwnMemoryAtOnce() {
        try (Region region = gpu().allocate(8)) {
            assertThat(region.export().offset()).isZero();
        }
        assertThat(DRIVER.live()).isZero();
        assertThat(gpu().description()).doesNotContain("manager");
        NumbaContext.of(gpu()).memAlloc(8).close();
        assertThat(DRIVER.live()).as("the default manager's queue").isEqualTo(1);
    }

    @Test
    void regionsLieWhereTheManagerSaysAndForbidAReset() {
        NumbaContext context = context("arena");
        try (Region plain = gpu().allocate(8);
                Pool pool = gpu().pool(2 * MIB);
                Region pooled = pool.allocate(8)) {
            assertThat(plain.export().offset()).isEqualTo(ArenaPlugin.LEAD);
            assertThat(pooled.export().offset()).isEqualTo(ArenaPlugin.LEAD + 2 * MIB);
            assertThat(pooled.export().raw()).isEqualTo(plain.export().raw());
            assertThat(memport.stats().allocatedBytes()).isEqualTo(4 * MIB);
            assertThatThrownBy(context::destroy).hasMessageContaining("2 of its allocations");
        }
        assertThat(DRIVER.live()).isZero();
    }

    @ParameterizedTest
    @CsvSource({
        "short, fix its memAlloc",
        "odd, align it",
        "wild, cannot be shared",
        "offset, fix its ipcHandle",
        "null, gave null"
    })
    void aFaultyManagerIsNamedAndGetsItsMemoryBack(String fault, String cure) {
        context(context -> new ArenaPlugin.Manager(context) {
            @Override
            public MemoryPointer memAlloc(long size) {
                if (fault.equals("null")) {
                    return null;
                }
                MemoryPointer real = super.memAlloc(size + 8);
                long address = fault.equals("wild") ? 4096 : real.address() + (fault.equals("odd") ? 8 : 0);
                return new MemoryPointer(context, address, fault.equals("short") ? 1 : size, null, real::close);
            }

            @Override
            public IpcHandle ipcHandle(MemoryPointer memory) {
                return new IpcHandle(memory, super.ipcHandle(memory).raw(), memory.size(), null, 0);
            }
        });
        assertThatThrownBy(() -> gpu().allocate(8))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContainingAll("'custom'", cure);
        assertThat(DRIVER.live()).isZero();
    }

    @Test
    void virtualThreadsCallAManagerOneAtATime() throws Exception {
        AtomicInteger inside = new AtomicInteger();
        NumbaContext context = context(owner -> new ArenaPlugin.Manager(owner) {
            @Override
            public MemoryPointer memAlloc(long size) {
                assertThat(inside.incrementAndGet()).isOne();
                MemoryPointer pointer = super.memAlloc(size);
                inside.decrementAndGet();
                return pointer;
            }
        });
        Callable<Boolean> use = () -> {
            for (int i = 0; i < 100; i++) {
                context.memAlloc(8).close();
            }
            return true;
        };
        try (MemoryPointer _ = context.memAlloc(8);
                var threads = Executors.newVirtualThreadPerTaskExecutor()) {
            for (var result :
                    threads.invokeAll(Stream.generate(() -> use).limit(16).toList())) {
                assertThat(result.get()).isTrue();
            }
        }
    }
}
