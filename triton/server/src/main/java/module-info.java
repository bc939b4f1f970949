import org.jspecify.annotations.NullMarked;

/** An embeddable server that speaks Triton's protocol over HTTP and gRPC. */
@NullMarked
module dev.memport.triton.server {
    requires transitive dev.memport.triton;
    requires dev.memport.triton.grpc;
    requires dev.memport.triton.registry;
    requires org.apache.httpcomponents.core5.httpcore5;

    exports dev.memport.triton.server;
    exports dev.memport.triton.server.samples to
            dev.memport.cli;
}
