package dev.memport.bench.worker;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import com.sun.management.UnixOperatingSystemMXBean;
import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Pool;
import dev.memport.Region;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.FutureTask;

/** memport's cases, with {@code live} other regions open and with {@code importers} holding one of the peer's. */
final class MemportWorkload implements Workload {
    /** Operations in one sample, where one alone is too quick for the clock. */
    private static final int BATCH = 100;

    private final Memport memport;
    private final Device device;
    private final Pool pool;
    private final Handoffs spinning;
    private final Handoffs blocking;
    private final HandleMail mail;
    private final List<AutoCloseable> background = new ArrayList<>();
    private final Region mine;
    private final Handle theirs;
    private final long descriptors;

    @SuppressWarnings("UnusedVariable") // Keeps the compiler from removing what made it.
    private Object sink = this;

    MemportWorkload(String namespace, String deviceName, boolean leads, int live, int importers)
            throws InterruptedException {
        String crowd = live + "-" + importers;
        memport = Memport.builder().namespace(namespace).open();
        device = memport.device(deviceName);
        pool = device.poolBuilder(8L << 30).idleTimeout(Duration.ofHours(1)).open();
        spinning = new Handoffs(memport, "spinning " + crowd, leads, Handoffs.SPINNING);
        blocking = new Handoffs(memport, "blocking " + crowd, leads, Duration.ZERO);
        mail = new HandleMail(memport, "handles " + crowd, leads);
        long before = openDescriptors();
        for (int i = 0; i < live; i++) {
            background.add(pool.allocate(64));
        }
        descriptors = openDescriptors() - before;
        mine = pool.allocate(1 << 20);
        background.add(mine);
        mail.post(List.of(mine));
        theirs = mail.fetch().getFirst();
        // To a ledger, each instance is an importer like any process: it has a seat, a lock and a mapping.
        for (int i = 1; i < importers; i++) {
            Memport importer = Memport.builder().namespace(namespace).open();
            background.add(importer);
            background.add(importer.importRegion(theirs));
        }
    }

    @Override
    public void lead(String benchCase, long bytes, double[] samples) throws Exception {
        switch (benchCase) {
            case "handoff" -> firstWords(spinning, bytes, samples);
            case "handoff-blocking" -> firstWords(blocking, bytes, samples);
            case "handoff-full" -> wholePayloads(bytes, samples);
            case "import-cached" -> cachedImports(samples);
            case "import-first" -> firstImports(samples);
            case "export" -> exports(samples);
            case "allocate" -> allocations(bytes, samples);
            case "allocate-2-threads" -> allocationsOnTwoThreads(bytes, samples);
            default -> throw new IllegalArgumentException("Unknown case " + benchCase);
        }
    }

    @Override
    public void follow(String benchCase, long bytes, int count) throws InterruptedException {
        switch (benchCase) {
            case "handoff" -> readFirstWords(spinning, count);
            case "handoff-blocking" -> readFirstWords(blocking, count);
            case "handoff-full" -> {
                for (int i = 0; i < count; i++) {
                    spinning.readAll();
                }
            }
            case "import-first" -> FreshRegions.lend(device, bytes, count, mail);
            default -> {}
        }
    }

    @Override
    public long descriptors() {
        return descriptors;
    }

    @Override
    public void close() {
        try (memport) {
            for (AutoCloseable held : background.reversed()) {
                held.close();
            }
        } catch (Exception e) {
            throw new IllegalStateException(e);
        }
    }

    private static long openDescriptors() {
        return ((UnixOperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean()).getOpenFileDescriptorCount();
    }

    private void firstWords(Handoffs handoffs, long bytes, double[] samples) throws InterruptedException {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            handoffs.sendFirstWord(pool, bytes, i);
            samples[i] = (double) (System.nanoTime() - start);
        }
    }

    private static void readFirstWords(Handoffs handoffs, int count) throws InterruptedException {
        for (int i = 0; i < count; i++) {
            handoffs.readFirstWord();
        }
    }

    private void wholePayloads(long bytes, double[] samples) throws InterruptedException {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            spinning.sendAll(pool, bytes, i);
            samples[i] = (double) (System.nanoTime() - start);
        }
    }

    private void cachedImports(double[] samples) {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            for (int j = 0; j < BATCH; j++) {
                memport.importRegion(theirs).close();
            }
            samples[i] = (double) (System.nanoTime() - start) / BATCH;
        }
    }

    private void firstImports(double[] samples) throws InterruptedException {
        List<Handle> handles = mail.fetch();
        try (Arena arena = Arena.ofConfined()) {
            MemorySegment word = arena.allocate(JAVA_LONG);
            for (int i = 0; i < samples.length; i++) {
                long start = System.nanoTime();
                try (Region region = memport.importRegion(handles.get(i))) {
                    region.read(0, word);
                }
                samples[i] = (double) (System.nanoTime() - start);
                Payloads.check(word.get(JAVA_LONG, 0), 1, Long.BYTES);
            }
        }
        mail.link().sendTag(0);
    }

    private void exports(double[] samples) {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            for (int j = 0; j < BATCH; j++) {
                sink = mine.export();
            }
            samples[i] = (double) (System.nanoTime() - start) / BATCH;
        }
    }

    private void allocations(long bytes, double[] samples) {
        for (int i = 0; i < samples.length; i++) {
            long start = System.nanoTime();
            for (int j = 0; j < BATCH; j++) {
                pool.allocate(bytes).close();
            }
            samples[i] = (double) (System.nanoTime() - start) / BATCH;
        }
    }

    /** A sample is the time for one operation of either thread, so it halves if they scale perfectly. */
    private void allocationsOnTwoThreads(long bytes, double[] samples) throws Exception {
        CyclicBarrier together = new CyclicBarrier(2);
        double[] others = new double[samples.length];
        FutureTask<double[]> other = new FutureTask<>(() -> {
            Cpus.pinThisThread(1);
            together.await();
            allocations(bytes, others);
            return others;
        });
        Thread.ofPlatform().start(other);
        together.await();
        allocations(bytes, samples);
        other.get();
        Arrays.setAll(samples, i -> 1 / (1 / samples[i] + 1 / others[i]));
    }
}
