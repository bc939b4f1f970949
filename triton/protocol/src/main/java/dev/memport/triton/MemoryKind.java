package dev.memport.triton;

/** The kinds of shared memory that the protocol knows. Their regions share one namespace. */
public enum MemoryKind {
    /** POSIX shared memory: memport's {@code host} device. */
    SYSTEM,
    /** CUDA IPC memory. */
    CUDA
}
