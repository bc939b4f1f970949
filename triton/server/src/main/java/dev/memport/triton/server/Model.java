package dev.memport.triton.server;

import dev.memport.triton.ModelConfig;

/** Something that a {@link TritonServer} serves, as version 1. */
@FunctionalInterface
public interface Model {
    /**
     * Reads a request's inputs and writes its outputs, in place. The inputs have been checked against the model's
     * {@link ModelConfig}. Many threads call it at once, and it may block. All work on the tensors, a GPU's included,
     * must be complete when it returns or throws.
     *
     * @throws Exception to fail this request alone. The client is told the code and message of a {@link
     *     dev.memport.triton.TritonException}, and only the class of any other, which is logged. {@code CANCELLED} and
     *     {@code DEADLINE_EXCEEDED} arrive as {@code INTERNAL}.
     */
    void infer(Inference request) throws Exception;
}
