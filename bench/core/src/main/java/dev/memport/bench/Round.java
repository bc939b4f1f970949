package dev.memport.bench;

/**
 * What one short round measured. A figure that a subject does not report is zero.
 *
 * @param sleeps in the kernel for each operation, both processes together
 * @param heapBytes allocated for each operation, in the process that allocates more
 */
record Round(double p50, double p99, double sleeps, double heapBytes, double descriptors) {
    static Round of(double nanos) {
        return new Round(nanos, nanos, 0, 0, 0);
    }
}
