package dev.memport.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memport.Memport;
import dev.memport.UnavailableException;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import dev.memport.cli.io.Streams;
import java.io.IOException;
import java.io.InputStream;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The list of commands, and the options that they all take. */
@Command(
        name = "memport",
        description = "Hands buffers and tensors from one process to another with no copy.",
        versionProvider = Globals.Version.class,
        synopsisSubcommandLabel = "COMMAND",
        subcommands = {
            DemoCommand.class,
            ExportCommand.class,
            ImportCommand.class,
            InspectCommand.class,
            PutCommand.class,
            GetCommand.class,
            RmCommand.class,
            LsCommand.class,
            SweepCommand.class,
            DoctorCommand.class,
            ServeCommand.class,
            BenchCommand.class,
            HelpCommand.class
        },
        footerHeading = "%nExamples:%n",
        footer = {
            "  memport demo",
            "  memport export --transfer frame.npy | memport import - -o copy.npy",
            "  memport put volume volume.npy && memport ls"
        })
@SuppressWarnings("UnusedVariable") // picocli acts on the options for help and the version.
final class Globals {
    @Option(
            names = "--namespace",
            paramLabel = "NAME",
            scope = ScopeType.INHERIT,
            description = "Scopes names, listing and sweeping. Default: MEMPORT_NAMESPACE, or one for each user.")
    private @Nullable String namespace;

    @Option(
            names = "--stand-in",
            scope = ScopeType.INHERIT,
            description = "Run cuda:N and ascend:N on stand-in drivers, with no hardware. Needs a checkout.")
    private boolean standIn;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = ScopeType.INHERIT,
            description = "Show this help.")
    private boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    private boolean version;

    void run(Action action, Streams streams) throws InterruptedException {
        // Only the launcher can put the stand-ins on the library path, and it leaves this word when it has.
        boolean onStandIns = System.getenv("MEMPORT_STAND_INS") != null;
        if (standIn && !onStandIns) {
            throw new Failure(
                    Status.UNAVAILABLE,
                    "The stand-in drivers are not part of this archive. Run ./memport --stand-in in a checkout.");
        }
        if (onStandIns) {
            streams.note("cuda and ascend are stand-in drivers here, not hardware.");
        }
        Memport.Builder settings = Memport.builder();
        if (namespace != null) {
            settings.namespace(namespace);
        }
        try (Context context = new Context(streams, settings, onStandIns)) {
            try {
                action.run(context);
            } catch (UnavailableException e) {
                throw context.withCure(e);
            }
        }
    }

    static final class Version implements IVersionProvider {
        @Override
        public String[] getVersion() throws IOException {
            try (InputStream file = Objects.requireNonNull(Globals.class.getResourceAsStream("version.txt"))) {
                return new String[] {"memport " + new String(file.readAllBytes(), UTF_8).strip()};
            }
        }
    }
}
