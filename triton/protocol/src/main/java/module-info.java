import org.jspecify.annotations.NullMarked;

/** What Triton's clients and servers share. */
@NullMarked
module dev.memport.triton {
    requires transitive dev.memport;
    requires tools.jackson.core;

    exports dev.memport.triton;
    exports dev.memport.triton.internal.http to
            dev.memport.triton.client,
            dev.memport.triton.server;
    exports dev.memport.triton.internal.wire to
            dev.memport.triton.client,
            dev.memport.triton.grpc,
            dev.memport.triton.registry,
            dev.memport.triton.server;
}
