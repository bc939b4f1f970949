package dev.memport.cli;

import dev.memport.AccessDeniedException;
import dev.memport.InvalidHandleException;
import dev.memport.MemportException;
import dev.memport.NameTakenException;
import dev.memport.NoSuchEntryException;
import dev.memport.OutOfSharedMemoryException;
import dev.memport.PeerGoneException;
import dev.memport.StaleHandleException;
import dev.memport.UnavailableException;
import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import dev.memport.cli.io.Streams;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Duration;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** Parses the arguments, runs one command, and turns whatever ends it into one message and a status. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        int status;
        try (Signals _ = new Signals()) {
            status = run(Streams.ofThisProcess(), arguments);
        }
        System.exit(status);
    }

    static int run(Streams streams, String... arguments) {
        try {
            execute(streams, arguments);
            return Status.OK.code;
        } catch (ParameterException e) {
            streams.note(explain(e));
            return Status.BAD_INPUT.code;
        } catch (Failure | MemportException | IllegalArgumentException e) {
            Status status = statusOf(e);
            if (status != Status.BROKEN_PIPE && !Signals.received()) {
                streams.note(String.valueOf(e.getMessage()));
            }
            return status.code;
        } catch (InterruptedException e) {
            // The JVM is on its way out, with the signal's own status.
            return Status.FAILED.code;
        }
    }

    private static void execute(Streams streams, String[] arguments) throws InterruptedException {
        for (String argument : arguments) {
            // The JVM has put this in place of bytes that it could not decode, so the name would be another one.
            if (argument.indexOf(0xfffd) >= 0) {
                throw new Failure(
                        Status.BAD_INPUT,
                        "The argument '" + argument
                                + "' is not valid UTF-8. Use another name, or - and a redirection.");
            }
        }
        StringWriter help = new StringWriter();
        CommandLine parser = new CommandLine(new Globals())
                .setExpandAtFiles(false)
                .setAllowSubcommandsAsOptionParameters(true)
                .setOut(new PrintWriter(help))
                .registerConverter(Duration.class, Seconds::parse);
        CommandLine.ParseResult parsed = parser.parseArgs(arguments);
        if (CommandLine.executeHelpRequest(parsed) != null) {
            streams.print(help.toString().stripTrailing());
        } else if (parsed.hasSubcommand()) {
            Action action = parsed.subcommand().commandSpec().commandLine().getCommand();
            parser.<Globals>getCommand().run(action, streams);
        } else {
            parser.usage(streams.err());
            throw new Failure(Status.BAD_INPUT, "Name a command.");
        }
    }

    private static String explain(ParameterException mistake) {
        List<String> near = mistake instanceof UnmatchedArgumentException e ? e.getSuggestions() : List.of();
        return mistake.getMessage() + (near.isEmpty() ? "." : ". Did you mean " + near.getFirst() + "?") + " See `"
                + mistake.getCommandLine().getCommandSpec().qualifiedName() + " --help`.";
    }

    private static Status statusOf(RuntimeException failure) {
        return switch (failure) {
            case Failure own -> own.status;
            case IllegalArgumentException _, InvalidHandleException _ -> Status.BAD_INPUT;
            case StaleHandleException _, NoSuchEntryException _, PeerGoneException _ -> Status.NOT_THERE;
            case UnavailableException _ -> Status.UNAVAILABLE;
            case OutOfSharedMemoryException _ -> Status.NO_ROOM;
            case AccessDeniedException _ -> Status.DENIED;
            case NameTakenException _ -> Status.NAME_TAKEN;
            default -> Status.FAILED;
        };
    }
}
