package dev.memport.release;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class PublicApiTest {
    private static final Pattern OUR_PACKAGE = Pattern.compile("dev\\.memport(\\.[a-z][a-z0-9]*)*(?=\\.[A-Z])");

    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void isAsRecorded(Published module) throws Exception {
        List<String> current = PublicApi.of(module);
        if (Boolean.getBoolean("memport.recordApi")) {
            Files.write(module.apiRecord(), current);
        }
        List<String> recorded = Files.readAllLines(module.apiRecord());

        assertThat(recorded.stream().filter(line -> !current.contains(line)))
                .as("%s lost or changed these, which breaks its users. Restore them, and add what you need.", module)
                .isEmpty();
        assertThat(current.stream().filter(line -> !recorded.contains(line)))
                .as("%s makes these public. If they are to stay for good, run tools/record-api.", module)
                .isEmpty();
    }

    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void namesNoPackageThatUsersCannotSee(Published module) throws Exception {
        assertThat(OUR_PACKAGE
                        .matcher(String.join("\n", PublicApi.of(module)))
                        .results()
                        .map(MatchResult::group)
                        .distinct())
                .isSubsetOf(Published.all().stream()
                        .flatMap(other -> other.publicPackages().stream())
                        .toList());
    }
}
