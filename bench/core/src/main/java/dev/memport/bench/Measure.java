package dev.memport.bench;

/** One row of the results: a subject doing a case on a payload. */
record Measure(String benchCase, String subject, long bytes) {
    String size() {
        for (int shift = 30; shift > 0; shift -= 10) {
            if (bytes >= 1L << shift) {
                return (bytes >> shift) + " " + "KMG".charAt(shift / 10 - 1) + "iB";
            }
        }
        return bytes + " B";
    }
}
