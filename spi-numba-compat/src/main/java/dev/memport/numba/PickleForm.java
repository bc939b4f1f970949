package dev.memport.numba;

/** How a handle is pickled. Reading accepts them all. */
public enum PickleForm {
    /** Loads in built-in Numba and in numba-cuda 0.21 and later: {@code numba.core.serialize}, and the handle as bytes. */
    PORTABLE,
    /** As built-in Numba writes it, with the handle as signed integers. Older numba-cuda needs this. */
    BUILT_IN,
    /** As numba-cuda writes it, with {@code numba.cuda.serialize}. Built-in Numba cannot load it. */
    NUMBA_CUDA
}
