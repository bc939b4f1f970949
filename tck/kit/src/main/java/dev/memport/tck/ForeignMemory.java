package dev.memport.tck;

/** Device memory that memport did not allocate, for the claims about adoption. */
public interface ForeignMemory extends AutoCloseable {
    /** Returns the address of the allocation's first byte. */
    long address();

    /** Frees the allocation. The kit calls it once, after memport has let go. */
    @Override
    void close();
}
