/** Calls and replies as gRPC carries them. */
@NullMarked
package dev.memport.triton.grpc.internal;

import org.jspecify.annotations.NullMarked;
