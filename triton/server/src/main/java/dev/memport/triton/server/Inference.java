package dev.memport.triton.server;

import dev.memport.Region;
import java.util.Map;

/**
 * One request, as a {@link Model} sees it. It and its regions end when {@link Model#infer} returns, and only that
 * thread may call it, though any may use the regions.
 *
 * <p>A tensor in shared memory is the client's own memory, on the host or a GPU, and the client can change it at any
 * time. Any other tensor is in host memory of the server's.
 */
public sealed interface Inference permits Execution {
    /** Returns the id that the client gave, or an empty one. */
    String id();

    /** Returns the client's parameters; each is a {@link String}, a {@link Boolean} or a {@link Number}. */
    Map<String, Object> parameters();

    /**
     * Returns an input, read-only, whose type has the shape that the client sent.
     *
     * @throws IllegalArgumentException if the model has no such input
     */
    Region input(String name);

    /** Tells whether the client asked for an output. A model must write those, and may skip the others. */
    boolean wants(String output);

    /**
     * Gives an output its shape, the batch dimension included, and returns the region to write it in. That is
     * zeroed unless it is the client's memory, and need not be closed.
     *
     * @throws IllegalArgumentException if the model declares no such output or shape, or has made it already
     * @throws IllegalStateException if the request has ended
     * @throws dev.memport.triton.TritonException if there is no room for it; let that reach the client
     */
    Region output(String name, long... shape);

    /**
     * Does as {@link #output} for byte strings, which take {@code byteSize} bytes once {@link
     * dev.memport.triton.ByteStrings#pack packed}.
     */
    Region byteStringOutput(String name, long byteSize, long... shape);
}
