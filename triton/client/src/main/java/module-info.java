import org.jspecify.annotations.NullMarked;

/** A Triton client that passes regions by shared memory. */
@NullMarked
module dev.memport.triton.client {
    requires transitive dev.memport.triton;
    requires org.apache.httpcomponents.core5.httpcore5;

    exports dev.memport.triton.client;

    uses dev.memport.triton.internal.wire.Transport.GrpcFactory;
}
