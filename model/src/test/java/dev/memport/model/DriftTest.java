package dev.memport.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import java.io.IOException;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Fails when the code's shared operations are no longer those that the models say they stand for. */
class DriftTest {
    // Its list goes on over any comment lines that are indented further.
    private static final String CODE_TAG = "@code ([^:\\s]+):?([\\w |]*(?:\\n *\\*   [\\w |]+)*)";

    private static final Set<String> WRITERS_WITH_NO_MODEL = Set.of(
            // They decide no lifetime: flags and counters that only rise.
            "Holders.nonce",
            "ReceiverImpl.<init>",
            "SenderImpl.<init>",
            "Words.increment",
            "Words.raise",
            // No other process knows the record yet.
            "Records.newRecord");

    private record Declaration(Model model, String operations) {}

    private static final Map<String, Declaration> DECLARED = new TreeMap<>();
    private static ApiClasses classes;

    @BeforeAll
    static void read() throws IOException, URISyntaxException {
        for (Model model : Model.all()) {
            model.find(CODE_TAG).forEach(tag -> {
                String operations = tag.group(2).replaceAll("[\\s*]+", " ").strip();
                assertThat(DECLARED.put(tag.group(1), new Declaration(model, operations)))
                        .as("an earlier tag for %s", tag.group(1))
                        .isNull();
            });
        }
        classes = ApiClasses.read();
    }

    static Stream<Arguments> faults() {
        return Stream.of(
                argumentSet(
                        "the stamp before the body",
                        "SenderImpl",
                        Map.of("write", "stamp", "stamp", "write"),
                        "SenderImpl.enqueue"),
                argumentSet("a weaker stamp", "channel/Entry", Map.of("store", "publish"), "Entry.stamp"),
                argumentSet("a weaker access mode", "Words", Map.of("setVolatile", "setRelease"), "Words.store"),
                argumentSet("no scan", "Holders", Map.of("isHeld", "nothing"), "Holders.reclaim"));
    }

    @Test
    void eachMethodDoesWhatItsModelSays() {
        List<String> drifted = drifted(classes);

        assertThat(drifted)
                .withFailMessage(
                        "Bring the steps of these models in line with the code, and then their tags:%n%s",
                        String.join("\n", drifted))
                .isEmpty();
    }

    @Test
    void everyOtherWriterOfASharedWordIsKnown() {
        assertThat(new Operations(classes, DECLARED.keySet()).writersNotCovered())
                .as("methods that write a shared word and that no model names")
                .containsExactlyInAnyOrderElementsOf(WRITERS_WITH_NO_MODEL);
    }

    @ParameterizedTest
    @MethodSource("faults")
    void aChangedStepIsFound(String className, Map<String, String> renamedCalls, String method) {
        assertThat(drifted(classes.withCallsRenamed(className, renamedCalls)))
                .anyMatch(line -> line.contains("@code " + method + ":"));
    }

    @Test
    void aNewWriterIsFound() {
        ApiClasses changed = classes.withCallsRenamed("Grants", Map.of("load", "store"));

        assertThat(new Operations(changed, DECLARED.keySet()).writersNotCovered())
                .contains("Grants.rings");
    }

    private static List<String> drifted(ApiClasses classes) {
        Operations code = new Operations(classes, DECLARED.keySet());
        List<String> drifted = new ArrayList<>();
        DECLARED.forEach((method, declared) -> {
            String actual = code.of(method);
            if (!actual.equals(declared.operations)) {
                drifted.add(declared.model + " @code " + method + ": " + actual);
            }
        });
        return drifted;
    }
}
