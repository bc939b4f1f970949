package dev.memport.bench.triton;

/** One thing to time: {@code identity} on a tensor of some bytes, with one request in flight. */
record Case(Side client, Side server, String protocol, boolean shared, int bytes) {
    enum Side {
        MEMPORT,
        NVIDIA,
        PERF_ANALYZER
    }

    String size() {
        return bytes < 1 << 20 ? bytes + " B" : (bytes >> 20) + " MiB";
    }

    String mode() {
        return shared ? "shared" : "binary";
    }
}
