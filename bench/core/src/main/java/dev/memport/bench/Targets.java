package dev.memport.bench;

import dev.memport.bench.Results.Spread;
import java.util.ArrayList;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.DoubleStream;

/** The bounds that memport is held to, for the rows that were measured. */
final class Targets {
    /** With no bound, {@code most} is not a number. */
    record Target(String what, Spread measured, double most) {}

    private static final double NONE = Double.NaN;

    private final Results results;
    private final List<Target> targets = new ArrayList<>();

    private Targets(Results results) {
        this.results = results;
    }

    static List<Target> of(Results results) {
        Targets all = new Targets(results);
        all.handoffs();
        all.imports();
        all.scale();
        return all.targets;
    }

    private void handoffs() {
        Measure small = memport("handoff", 64);
        for (long bytes : List.of(64L, Plan.MIB)) {
            beside(memport("handoff", bytes), "iceoryx2", 1);
            figure(memport("handoff", bytes), "99th percentile / median", round -> round.p99() / round.p50(), 3);
        }
        beside(small, "aeron", NONE);
        ratio("handoff, 1 GiB / 64 B", memport("handoff", Plan.GIB), small, 1.2);
        figure(small, "heap bytes in each process", Round::heapBytes, 256);
        Measure blocking = memport("handoff-blocking", 64);
        beside(blocking, "futex", 1.3);
        figure(blocking, "futex waits in a round trip", Round::sleeps, NONE);
        figure(new Measure("handoff-blocking", "futex", 64), "the bare futex's waits", Round::sleeps, NONE);
        for (long bytes : Plan.FULL_SIZES) {
            beside(memport("handoff-full", bytes), "iceoryx2", 1.1);
            beside(memport("handoff-full", bytes), "aeron", NONE);
            beside(memport("handoff-full", bytes), "socket", NONE);
        }
    }

    private void imports() {
        beside(memport("import-cached", Plan.MIB), "filechannel", 0.02);
        beside(memport("import-cached", Plan.MIB), "umf", NONE);
        beside(memport("import-first", Plan.FRESH_SIZE), "filechannel", 2.5);
    }

    private void scale() {
        ratio(
                "allocate, time on two threads / on one",
                memport("allocate-2-threads", 64),
                memport("allocate", 64),
                1 / 1.6);
        for (Measure one : Plan.SCALED) {
            String name = one.benchCase();
            ratio(name + ", 100,000 live regions / 1,000", with(one, Plan.MANY_LIVE), with(one, Plan.FEW_LIVE), 1.5);
            ratio(name + ", 64 importers / one", with(one, Plan.MANY_IMPORTERS), one, 1.5);
        }
        Measure few = new Measure("allocate", Plan.FEW_LIVE, 64);
        if (results.has(few)) {
            double base = results.median(few, Round::descriptors);
            figure(with(few, Plan.MANY_LIVE), "more descriptors at 100,000", round -> round.descriptors() - base, 0);
        }
        ratio("start to the first region / empty JVM", memport("start", 0), new Measure("start", "empty-jvm", 0), 8);
        IdleLoad.Percent idle = results.idle;
        if (idle != null) {
            targets.add(new Target("idle process, % of a core", Spread.of(DoubleStream.of(idle.process())), 0.1));
            targets.add(
                    new Target("the same, memport's threads alone", Spread.of(DoubleStream.of(idle.memport())), NONE));
        }
    }

    private void beside(Measure ours, String peer, double most) {
        ratio(ours.benchCase() + " " + ours.size() + ", memport / " + peer, ours, with(ours, peer), most);
    }

    private void ratio(String what, Measure over, Measure under, double most) {
        if (results.has(over) && results.has(under)) {
            targets.add(new Target(what, results.ratio(over, under), most));
        }
    }

    private void figure(Measure measure, String what, ToDoubleFunction<Round> figure, double most) {
        if (results.has(measure)) {
            String name = measure.benchCase() + " " + measure.size() + ", " + what;
            targets.add(new Target(name, results.spread(measure, figure), most));
        }
    }

    private static Measure memport(String benchCase, long bytes) {
        return new Measure(benchCase, "memport", bytes);
    }

    private static Measure with(Measure measure, String subject) {
        return new Measure(measure.benchCase(), subject, measure.bytes());
    }
}
