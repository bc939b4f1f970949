package dev.memport.bench;

import dev.memport.Device;
import dev.memport.Memport;
import dev.memport.bench.jmh.Operations;
import dev.memport.bench.worker.Cpus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code ./memport bench}. */
@Command(
        name = "memport bench",
        description = "Measures memport beside its peers, between two processes, in alternating short rounds.",
        footer = {
            "%nExamples:",
            "  ./memport bench --quick --json results.json",
            "  ./memport bench --case handoff --case import-cached",
            "  ./memport --stand-in bench --jmh",
            "%nEvery device is measured, those of provider jars in CLASSPATH included."
        })
public final class BenchCommand implements Callable<Integer> {
    @Option(names = "--quick", description = "Fewer and shorter rounds: under 45 s once built.")
    private boolean quick;

    @Option(names = "--json", paramLabel = "FILE", description = "Also write the rows as JSON.")
    private @Nullable Path json;

    @Option(names = "--svg", paramLabel = "FILE", description = "Where the chart goes. Default: ${DEFAULT-VALUE}.")
    private Path svg = Path.of("memport-bench.svg");

    @Option(names = "--case", paramLabel = "NAME", description = "Only this case. May be repeated.")
    private List<String> cases = new ArrayList<>();

    @Option(names = "--without", paramLabel = "SUBJECT", description = "Leave this subject out. May be repeated.")
    private List<String> without = new ArrayList<>();

    @Option(names = "--jmh", description = "Instead, measure each operation of each device under JMH.")
    private boolean jmh;

    @Option(names = "--catalog", description = "Instead, measure a catalog's get at 100 and at 100,000 entries.")
    private boolean catalog;

    @SuppressWarnings("UnusedVariable") // picocli acts on it.
    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Show this help.")
    private boolean help;

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new BenchCommand())
                .setExecutionExceptionHandler((failure, command, _) -> {
                    command.getErr().println("memport bench: " + failure.getMessage());
                    return 1;
                })
                .execute(arguments));
    }

    @Override
    public Integer call() throws IOException, InterruptedException, RunnerException {
        if (catalog) {
            if (jmh || json != null || !cases.isEmpty()) {
                throw new IllegalArgumentException("--catalog prints a table of its own; give it only --quick");
            }
            CatalogScale.run(quick);
            return 0;
        }
        if (Cpus.count() < 2) {
            throw new IOException("two spinning processes need two cores, and this process may use only one");
        }
        try (Memport memport = Memport.builder().namespace("bench").open()) {
            if (jmh) {
                runJmh(memport.devices());
            } else {
                compare(plan(memport.devices()));
            }
        }
        return 0;
    }

    private List<Measure> plan(List<Device> devices) {
        List<Measure> all = Plan.rows(
                devices.stream().filter(device -> !device.name().equals("host")).toList());
        requireKnown(
                "case", cases, all.stream().map(Measure::benchCase).distinct().toList());
        requireKnown(
                "subject",
                without,
                all.stream().map(Measure::subject).distinct().toList());
        return all.stream()
                .filter(row -> (cases.isEmpty() || cases.contains(row.benchCase())) && !without.contains(row.subject()))
                .toList();
    }

    private void compare(List<Measure> plan) throws IOException, InterruptedException {
        requireWritable(svg);
        requireWritable(json);
        Results results;
        Path root = Path.of(Objects.requireNonNull(System.getProperty("memport.root"), "memport.root is not set"));
        try (Subjects subjects = new Subjects(root);
                IdleLoad idle = cases.isEmpty() ? new IdleLoad() : null) {
            Runtime.getRuntime().addShutdownHook(new Thread(subjects::close));
            results = new Rounds(subjects, quick ? 20 : 60).run(plan, quick ? 2 : 3, quick ? 7 : 31);
            results.idle = idle == null ? null : idle.percentOfACore();
        }
        System.out.print(Report.tables(results));
        Files.writeString(svg, Chart.svg(results));
        System.err.println("Wrote the chart to " + svg);
        if (json != null) {
            Files.writeString(json, Report.json(results));
        }
    }

    private void runJmh(List<Device> devices) throws RunnerException {
        if (json != null) {
            throw new IllegalArgumentException("--json holds the rows of a comparison; leave it or --jmh out");
        }
        TimeValue each = TimeValue.milliseconds(quick ? 100 : 1000);
        ChainedOptionsBuilder options = new OptionsBuilder()
                .include(Operations.class.getPackageName()
                        + (cases.isEmpty() ? "" : ".*(" + String.join("|", cases) + ")"))
                .param("device", devices.stream().map(Plan::label).toArray(String[]::new))
                .jvmArgs("--enable-native-access=ALL-UNNAMED", "--sun-misc-unsafe-memory-access=allow")
                .forks(1)
                .warmupIterations(3)
                .warmupTime(each)
                .measurementIterations(quick ? 3 : 5)
                .measurementTime(each)
                .shouldFailOnError(true);
        new Runner(options.build()).run();
    }

    private static void requireKnown(String kind, List<String> given, List<String> known) {
        for (String name : given) {
            if (!known.contains(name)) {
                throw new IllegalArgumentException("there is no " + kind + " '" + name + "'; choose among " + known);
            }
        }
    }

    // Found out now, and not after minutes of measuring.
    private static void requireWritable(@Nullable Path file) throws IOException {
        if (file != null) {
            Path absolute = file.toAbsolutePath();
            if (Files.isDirectory(absolute)
                    || !Files.isWritable(Files.exists(absolute) ? absolute : absolute.getParent())) {
                throw new IOException("cannot write " + file + "; choose a file in a folder that exists and is yours");
            }
        }
    }
}
