package dev.memport.examples.pipeline;

import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import dev.memport.Memport;
import dev.memport.Region;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.LongSummaryStatistics;
import java.util.concurrent.TimeoutException;
import java.util.stream.LongStream;

/** Waits for {@code windowed}, prints its statistics, and frees it. */
public final class Summarize {
    private Summarize() {}

    public static void main(String[] arguments) throws InterruptedException, TimeoutException {
        try (Memport memport = Memport.open();
                Region volume = memport.catalog().await("windowed", Duration.ofMinutes(5))) {
            if (volume == null) {
                throw new TimeoutException("Nobody published 'windowed'");
            }
            MemorySegment voxels = volume.segment();
            LongSummaryStatistics stats = LongStream.range(0, volume.type().elementCount())
                    .map(i -> voxels.getAtIndex(JAVA_SHORT, i))
                    .summaryStatistics();
            System.out.println(
                    volume.type() + " from " + stats.getMin() + " to " + stats.getMax() + ", sum " + stats.getSum());
            memport.catalog().free("windowed", volume);
        }
    }
}
