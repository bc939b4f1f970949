/** Calls and replies as both protocols mean them. */
@NullMarked
package dev.memport.triton.internal.wire;

import org.jspecify.annotations.NullMarked;
