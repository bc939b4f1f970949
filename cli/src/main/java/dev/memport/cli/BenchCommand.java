package dev.memport.cli;

import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Unmatched;

/** Lists the benchmarks in the help. A checkout's launcher hands them to bench/run before any JVM starts. */
@Command(
        name = "bench",
        description = {
            "Measure memport beside its peers.",
            "It needs a checkout, where `./memport bench --help` lists its options."
        },
        footerHeading = "%nExample:%n",
        footer = "  ./memport bench --quick")
final class BenchCommand implements Action {
    @Unmatched
    private List<String> arguments = new ArrayList<>();

    @Override
    public void run(Context context) {
        throw new Failure(
                Status.UNAVAILABLE,
                "The benchmarks need a checkout, and no option before them but --stand-in. There, run: ./memport bench "
                        + String.join(" ", arguments));
    }
}
