package dev.memport.triton;

/**
 * Where a tensor lies in a registered region. The protocol's numbers are unsigned.
 *
 * @param region the name under which the region was registered
 * @param offset where the tensor starts, from the start of the region
 * @param byteSize the size of an input, or the room for an output
 */
public record RegionRange(String region, long offset, long byteSize) {}
