import org.jspecify.annotations.NullMarked;

/** Triton's protocol over gRPC. It has no API: with it on the path, the client takes {@code grpc://} addresses. */
@NullMarked
module dev.memport.triton.grpc {
    requires com.google.protobuf;
    requires dev.memport.triton;
    requires io.grpc;
    requires io.grpc.netty.shaded;

    // gRPC's automatic modules cannot ask for what they need.
    requires com.google.common;
    requires java.naming;
    requires jdk.unsupported;

    exports dev.memport.triton.grpc.internal to
            dev.memport.triton.server;

    opens dev.memport.triton.grpc.internal.proto to
            com.google.protobuf;

    provides dev.memport.triton.internal.wire.Transport.GrpcFactory with
            dev.memport.triton.grpc.internal.GrpcTransport.Factory;
}
