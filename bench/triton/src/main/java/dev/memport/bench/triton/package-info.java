/** Measures the Triton client and server beside NVIDIA's. */
@NullMarked
package dev.memport.bench.triton;

import org.jspecify.annotations.NullMarked;
