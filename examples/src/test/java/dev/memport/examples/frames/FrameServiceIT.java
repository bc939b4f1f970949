package dev.memport.examples.frames;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.internal.os.Names;
import dev.memport.internal.sweep.Sweep;
import dev.memport.tck.support.Child;
import dev.memport.tck.support.Needs;
import java.util.UUID;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class FrameServiceIT {
    @Test
    void theWorkerAnswersEachFrameAndEndsWithTheService() {
        String namespace = "example-" + UUID.randomUUID();
        ProcessBuilder service = Child.java(FrameService.class);
        ProcessBuilder python = new ProcessBuilder(Needs.python("numpy").toString(), "examples/python/worker.py")
                .directory(Needs.checkout().toFile());
        service.environment().put("MEMPORT_NAMESPACE", namespace);
        python.environment().put("MEMPORT_NAMESPACE", namespace);
        python.environment().put("PYTHONPATH", "python/src");

        try (Child worker = Child.start(python)) {
            assertThat(Child.run(service).lines())
                    .containsExactlyElementsOf(IntStream.range(0, 10)
                            .mapToObj(n -> "frame " + n + ": [" + n + ".0, 10" + n + ".0, 20" + n + ".0]")
                            .toList());
            assertThat(worker.awaitExit()).as(worker::errors).isZero();
        }
        // Two processes that leave at one moment may each leave the last file to the other.
        Sweep.run(Names.keyOf(namespace));
        assertThat(Sweep.files(Names.keyOf(namespace))).isEmpty();
    }
}
