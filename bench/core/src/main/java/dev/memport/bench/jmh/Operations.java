package dev.memport.bench.jmh;

import static dev.memport.bench.jmh.SecondProcess.BYTES;
import static dev.memport.bench.jmh.SecondProcess.LENT_AT_ONCE;

import dev.memport.Handle;
import dev.memport.Region;
import dev.memport.bench.worker.HandleMail;
import dev.memport.bench.worker.Handoffs;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Each operation on 1 MiB, on any provider's device. Whatever is imported comes from a real second process. */
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.NANOSECONDS)
@SuppressWarnings("NullAway.Init") // JMH calls each state's set-up first.
public class Operations {
    @Benchmark
    public void allocateAndClose(OnDevice on) {
        on.target.allocate(BYTES).close();
    }

    @Benchmark
    public void allocatePooledAndClose(OnDevice on) {
        on.pool.allocate(BYTES).close();
    }

    @Benchmark
    @OperationsPerInvocation(LENT_AT_ONCE)
    public void closePooled(Allocated allocated) {
        allocated.regions.forEach(Region::close);
    }

    @Benchmark
    public Handle export(OnDevice on) {
        return on.region.export();
    }

    @Benchmark
    @OperationsPerInvocation(LENT_AT_ONCE)
    public void importFirstAndClose(OnDevice on, Lent lent) {
        for (Handle handle : lent.handles) {
            on.memport.importRegion(handle).close();
        }
    }

    @Benchmark
    public void importCachedAndClose(OnDevice on, Held held) {
        on.memport.importRegion(held.handle).close();
    }

    @Benchmark
    public void copyIn(OnDevice on) {
        on.region.copyFrom(on.buffer);
    }

    @Benchmark
    public void copyOut(OnDevice on) {
        on.region.copyTo(on.buffer);
    }

    @Benchmark
    public void copyBetween(OnDevice on) {
        on.region.copyTo(on.other);
    }

    @Benchmark
    public void handoff(OnDevice on, Echoed echoed) throws InterruptedException {
        echoed.handoffs.sendFirstWord(on.pool, BYTES, echoed.serial++);
    }

    /** Open regions. */
    @State(Scope.Benchmark)
    public static class Allocated {
        List<Region> regions;

        @Setup(Level.Invocation)
        public void allocate(OnDevice on) {
            regions = Stream.generate(() -> on.pool.allocate(BYTES))
                    .limit(LENT_AT_ONCE)
                    .toList();
        }
    }

    /** A region that the second process keeps. */
    @State(Scope.Benchmark)
    public static class Held {
        Handle handle;

        @Setup
        public void start(OnDevice on) throws IOException, InterruptedException {
            on.startSecondProcess("hold");
            handle = new HandleMail(on.memport, "handles", true).fetch().getFirst();
        }
    }

    /** Regions that the second process makes anew for each invocation. */
    @State(Scope.Benchmark)
    public static class Lent {
        List<Handle> handles;
        private HandleMail mail;

        @Setup
        public void start(OnDevice on) throws IOException {
            on.startSecondProcess("lend");
            mail = new HandleMail(on.memport, "handles", true);
        }

        @Setup(Level.Invocation)
        public void borrow() throws InterruptedException {
            mail.link().sendTag(0);
            handles = mail.fetch();
        }

        @TearDown(Level.Invocation)
        public void giveBack(OnDevice on) throws InterruptedException {
            mail.link().sendTag(0);
            on.memport.collect();
        }
    }

    /** A second process that answers handoffs. */
    @State(Scope.Benchmark)
    public static class Echoed {
        Handoffs handoffs;
        int serial;

        @Setup
        public void start(OnDevice on) throws IOException {
            on.startSecondProcess("echo");
            handoffs = new Handoffs(on.memport, "echo", true, Handoffs.SPINNING);
        }
    }
}
