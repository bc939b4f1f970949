import org.jspecify.annotations.NullMarked;

/** Hands buffers and tensors to other processes with no copy. Start at {@link dev.memport.Memport}. */
@NullMarked
module dev.memport {
    requires jdk.jfr;
    requires static transitive org.jspecify;

    exports dev.memport;
    exports dev.memport.spi;
    exports dev.memport.internal.os to
            dev.memport.posix,
            dev.memport.cli;
    exports dev.memport.internal.sweep to
            dev.memport.cli;

    uses dev.memport.spi.Provider;
}
