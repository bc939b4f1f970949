package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.cli.io.Status;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;

class UsageTest extends Sandbox {
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            exprot x                           | 2 | Did you mean export?
            export                             | 2 | FILE
            export a b                         | 2 | memport export --help
            export - --expires 5               | 2 | --transfer
            export /nowhere/x                  | 3 | /nowhere/x
            export /                           | 2 | folder
            export - --device tpu:0            | 4 | tpu:0
            get x --wait -1                    | 2 | seconds
            get x --wait NaN                   | 2 | seconds
            get x --wait 1e400                 | 2 | seconds
            serve --http-port 65536            | 2 | --http-port
            serve --delay-ms -1 --grpc-port 0  | 2 | --delay-ms
            doctor --stand-in                  | 4 | checkout
            bench --quick                      | 4 | ./memport bench --quick
            """)
    void aMistakeIsOneMessage(String line, int status, String words) {
        memport((Object[]) line.split(" +", -1)).refused(status, words);
    }

    @Test
    void noCommandShowsTheHelpAsAMistake() {
        Outcome outcome = memport();
        assertThat(outcome.status()).isEqualTo(2);
        assertThat(outcome.out()).isEmpty();
        assertThat(outcome.err()).contains("Usage: memport", "doctor");
    }

    @Test
    void everyCommandHasHelpWithAnExampleAndARowInTheManual() throws IOException {
        String manual = Files.readString(Needs.checkout().resolve("docs/command.md"));
        assertThat(new CommandLine(new Globals()).getSubcommands().keySet())
                .filteredOn(name -> !name.equals("help"))
                .hasSize(12)
                .allSatisfy(name -> {
                    assertThat(memport(name, "--help").succeeded()).contains("Usage: memport " + name, "Example");
                    assertThat(manual).contains("\n| `" + name);
                });
        assertThat(Status.values()).allSatisfy(status -> assertThat(manual).contains("\n| " + status.code + " | "));
        assertThat(memport("help", "put").succeeded()).contains("--replace");
        assertThat(memport("--version").succeeded()).matches("memport \\d+\\.\\d+\\.\\d+.*");
    }
}
