package dev.memport.bench;

import java.io.IOException;

/** Something that can be measured, and that is idle between rounds. */
interface Subject extends AutoCloseable {
    Round run(Measure measure, int samples) throws IOException, InterruptedException;

    @Override
    default void close() {}
}
