import org.jspecify.annotations.NullMarked;

/** The {@code memport} command. It has no API. */
@NullMarked
module dev.memport.cli {
    requires dev.memport;
    requires dev.memport.triton.server;
    requires info.picocli;
    requires tools.jackson.core;

    opens dev.memport.cli to
            info.picocli;

    provides System.LoggerFinder with
            dev.memport.cli.Warnings;
}
