package dev.memport.triton;

/**
 * A region that a server lists.
 *
 * @param name the name under which it was registered
 * @param kind its kind of memory
 * @param key the segment's name as it was given; empty for CUDA memory
 * @param offset where it starts in the segment; 0 for CUDA memory
 * @param deviceId the server's number for its GPU; 0 for system memory
 * @param byteSize its size
 */
public record RegionStatus(String name, MemoryKind kind, String key, long offset, long deviceId, long byteSize) {}
