package dev.memport.cli.demo;

/** What the consumer does with a region. A constant's position is the tag of its message. */
enum Order {
    /** Prints its SHA-256. */
    HASH,
    /** Reads its first byte, closes it, and replies over the second channel. */
    TOUCH,
    /** Takes as many bytes from the socket, as often as they come, and answers each copy with a byte. */
    READ_SOCKET,
    /** Keeps it open, and prints a line. */
    HOLD
}
