import org.jspecify.annotations.NullMarked;

/** The server's half of Triton's shared-memory extension, with no network code. */
@NullMarked
module dev.memport.triton.registry {
    requires transitive dev.memport.triton;

    exports dev.memport.triton.registry;
}
