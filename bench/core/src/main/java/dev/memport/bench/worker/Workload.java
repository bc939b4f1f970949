package dev.memport.bench.worker;

/** One process's side of a subject. */
interface Workload extends AutoCloseable {
    /** Does a case once for each sample, and stores the nanoseconds that one operation took. */
    void lead(String benchCase, long bytes, double[] samples) throws Exception;

    /** Does the second process's part of {@code count} samples. */
    void follow(String benchCase, long bytes, int count) throws Exception;

    /** Returns how many descriptors were opened for the live regions of the last case. */
    default long descriptors() {
        return 0;
    }

    @Override
    void close();
}
