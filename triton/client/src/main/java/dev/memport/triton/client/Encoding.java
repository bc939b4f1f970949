package dev.memport.triton.client;

/** How a tensor travels when it is copied rather than shared. */
public enum Encoding {
    /** As its bytes. */
    BINARY,
    /** Spelt out, which HTTP cannot do for half precision or for strings that are not UTF-8. gRPC sends bytes. */
    JSON
}
