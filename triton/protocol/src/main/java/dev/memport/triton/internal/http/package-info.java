/** Calls and replies as HTTP carries them. */
@NullMarked
package dev.memport.triton.internal.http;

import org.jspecify.annotations.NullMarked;
