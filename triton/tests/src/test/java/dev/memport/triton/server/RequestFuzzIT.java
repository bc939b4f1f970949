package dev.memport.triton.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.Jazzer;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A short, seeded search. For a long one, give Maven {@code -Dfuzz.runs=N -Dfuzz.seed=N}. */
class RequestFuzzIT {
    private static final long RUNS = Long.getLong("fuzz.runs", 150_000);

    @Test
    void onlyTypedErrorsComeOut(@TempDir Path folder) throws IOException {
        Path corpus = Files.createDirectory(folder.resolve("corpus"));
        List<byte[]> seeds = RequestSeeds.valid();
        seeds.addAll(RequestSeeds.extreme());
        for (int i = 0; i < seeds.size(); i++) {
            Files.write(corpus.resolve("seed-" + i), seeds.get(i));
        }
        ProcessBuilder search = Child.java(
                Jazzer.class,
                "--target_class=" + RequestFuzzer.class.getName(),
                "--instrumentation_includes=dev.memport.triton.**",
                "--instrumentation_excludes=dev.memport.triton.grpc.internal.proto.**",
                "--custom_hook_includes=dev.memport.triton.**",
                "--custom_hook_excludes=dev.memport.triton.grpc.internal.proto.**",
                "-runs=" + RUNS,
                "-seed=" + Long.getLong("fuzz.seed", 1),
                "-timeout=60",
                corpus.toString());
        // Jazzer prints a finding in base64, for RequestFuzzTest to keep.
        Path log = folder.resolve("log");
        search.directory(folder.toFile()).redirectErrorStream(true).redirectOutput(log.toFile());
        try (Child jazzer = Child.start(search)) {
            ProcessHandle.of(jazzer.pid()).ifPresent(process -> process.onExit().join());
            int status = jazzer.awaitExit();
            assertThat(new String(Files.readAllBytes(log), ISO_8859_1)).contains("Done " + RUNS + " runs");
            assertThat(status).isZero();
        }
    }
}
