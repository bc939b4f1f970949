package dev.memport.cli;

import dev.memport.cli.io.Failure;
import dev.memport.cli.io.Status;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** picocli's own has a {@code --help} that clashes with the one that every command inherits. */
@Command(name = "help", description = "Show a command's options and examples.")
final class HelpCommand implements Action {
    @Parameters(paramLabel = "COMMAND", arity = "0..1")
    private @Nullable String name;

    @Override
    public void run(Context context) {
        CommandLine all = new CommandLine(new Globals());
        CommandLine chosen = name == null ? all : all.getSubcommands().get(name);
        if (chosen == null) {
            throw new Failure(Status.BAD_INPUT, "There is no command '" + name + "'. See `memport --help`.");
        }
        context.streams.print(chosen.getUsageMessage().stripTrailing());
    }
}
