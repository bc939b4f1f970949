import org.jspecify.annotations.NullMarked;

/** Hands buffers and tensors to other processes with no copy. Start at {@link dev.memport.Memport}. */
@NullMarked
module dev.memport {
    requires static transitive org.jspecify;

    exports dev.memport;
    exports dev.memport.spi;

    uses dev.memport.spi.Provider;
}
