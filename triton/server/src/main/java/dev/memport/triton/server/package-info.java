/** Serves Java models to Triton's clients. Start at {@link dev.memport.triton.server.TritonServer}. */
@NullMarked
package dev.memport.triton.server;

import org.jspecify.annotations.NullMarked;
