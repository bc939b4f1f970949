package dev.memport.triton.internal.wire;

/** Answers calls, on the calling thread, or throws {@link dev.memport.triton.TritonException}. */
public interface Service {
    <R> R answer(Call<R> call);
}
