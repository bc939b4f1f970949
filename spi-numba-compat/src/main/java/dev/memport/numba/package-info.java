/**
 * Numba compatibility. {@link dev.memport.numba.IpcArrayHandle} exchanges device memory with a process that has only
 * Numba. {@link dev.memport.numba.MemoryManager} puts an allocator of your own under memport's CUDA devices.
 */
@NullMarked
package dev.memport.numba;

import org.jspecify.annotations.NullMarked;
