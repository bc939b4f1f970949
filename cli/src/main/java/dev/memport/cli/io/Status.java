package dev.memport.cli.io;

/** How the command ended. Scripts rely on these codes, and docs/command.md lists them. */
public enum Status {
    OK(0),
    FAILED(1),
    BAD_INPUT(2),
    NOT_THERE(3),
    UNAVAILABLE(4),
    NO_ROOM(5),
    DENIED(6),
    NAME_TAKEN(7),
    /** What a shell reports of a program that SIGPIPE has ended. */
    BROKEN_PIPE(141);

    public final int code;

    Status(int code) {
        this.code = code;
    }
}
