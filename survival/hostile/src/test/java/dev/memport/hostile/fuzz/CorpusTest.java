package dev.memport.hostile.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Replays the parsers' saved inputs. Those that touch files are left to {@link FuzzIT} and its own /dev/shm. */
class CorpusTest {
    @ParameterizedTest
    @EnumSource(names = {"HANDLE_TEXT", "HANDLE_BYTES"})
    void everySavedInputPasses(Target target) throws IOException {
        assertThat(target.corpus()).isNotEmpty().allSatisfy(input -> target.run(input));
    }

    @Test
    void withNoDamageAVisitorReadsEverything() throws InterruptedException {
        try (Scene scene = new Scene()) {
            int messages = 5;
            int expected = scene.handles.size() + messages + 2 * Scene.ENTRIES.size();

            assertThat(scene.visit(visitor -> visitor.useEverything(scene.handles)))
                    .isEqualTo(expected);
        }
    }
}
