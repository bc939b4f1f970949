package dev.memport.cli;

import static org.assertj.core.api.Assertions.assertThat;

/** How a command ended. */
record Outcome(int status, String out, String err) {
    /** Returns stdout, without its last line end. */
    String succeeded() {
        assertThat(status).as("the status, after %s%s", out, err).isZero();
        return out.stripTrailing();
    }

    /** Checks that it failed with one line on stderr and no result. */
    void refused(int expected, String... words) {
        assertThat(err.lines())
                .singleElement()
                .asString()
                .startsWith("memport: ")
                .contains(words);
        assertThat(err).doesNotContain("Exception");
        assertThat(out).isEmpty();
        assertThat(status).as(err).isEqualTo(expected);
    }
}
