/** The types of Triton's protocol. All are immutable, and any thread may use them. */
@NullMarked
package dev.memport.triton;

import org.jspecify.annotations.NullMarked;
