package dev.memport.bench;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class ResultsTest {
    private static final Measure OURS = new Measure("handoff", "memport", 64);
    private static final Measure THEIRS = new Measure("handoff", "iceoryx2", 64);

    @Test
    void aRatioIsTakenRoundByRoundAndNotFromTheTwoMedians() {
        Results results = rounds(new double[] {100, 1000, 900}, new double[] {200, 2000, 300});

        assertThat(results.ratio(OURS, THEIRS)).isEqualTo(new Results.Spread(0.5, 0.5, 3));
    }

    @Test
    void aRowStaysAheadWhenOneMoreOfItsRoundsFallsInTheSlowState() {
        Results results = rounds(new double[] {5, 5, 5, 12, 12, 12, 12}, new double[] {10, 10, 10, 10, 24, 24, 24});

        assertThat(results.typical(OURS, Round::p50)).isLessThan(results.typical(THEIRS, Round::p50));
    }

    @Test
    void aMissedTargetIsCalledMissed() {
        assertThat(Report.tables(rounds(new double[] {300}, new double[] {200})))
                .containsPattern("memport / iceoryx2 +\\| +1.5 .* missed");
        assertThat(Report.tables(rounds(new double[] {100}, new double[] {200})))
                .containsPattern("memport / iceoryx2 +\\| +0.5 .* met");
    }

    private static Results rounds(double[] ours, double[] theirs) {
        Results results = new Results();
        for (int i = 0; i < ours.length; i++) {
            results.add(OURS, Round.of(ours[i]));
            results.add(THEIRS, Round.of(theirs[i]));
        }
        return results;
    }
}
