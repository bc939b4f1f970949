/** Calls a Triton server with memport's regions. Start at {@link dev.memport.triton.client.TritonClient}. */
@NullMarked
package dev.memport.triton.client;

import org.jspecify.annotations.NullMarked;
