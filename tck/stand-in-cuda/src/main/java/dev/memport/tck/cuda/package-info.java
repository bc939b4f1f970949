/** Finds and steers the stand-in for {@code libcuda.so.1}. */
@NullMarked
package dev.memport.tck.cuda;

import org.jspecify.annotations.NullMarked;
