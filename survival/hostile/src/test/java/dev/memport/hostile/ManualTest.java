package dev.memport.hostile;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The manual's messages and limits are the code's. */
class ManualTest {
    @Test
    void everyQuotedMessageIsInTheSource() throws IOException {
        StringBuilder source = new StringBuilder();
        for (String module : List.of("api", "spi-posix")) {
            try (Stream<Path> files = Files.walk(Needs.checkout().resolve(module + "/src/main/java"))) {
                for (Path file : files.filter(Files::isRegularFile).toList()) {
                    source.append(Files.readString(file).replaceAll("\"\\s*\\+ \"", ""));
                }
            }
        }

        List<String> quoted = rows("troubleshooting.md")
                .flatMap(row -> Pattern.compile("`([^`]+)`").matcher(row.get(0)).results())
                .map(match -> match.group(1))
                .toList();

        assertThat(quoted).hasSizeGreaterThan(30);
        assertThat(quoted).filteredOn(message -> source.indexOf(message) < 0).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "Bytes in a region, internal.ledger.Records, MAX_BLOCK_SIZE",
        "Dimensions, TensorType, MAX_RANK",
        "Bytes of UTF-8, internal.os.Names, MAX_BYTES",
        "Seats, internal.ledger.Layout, SEAT_COUNT",
        "Bytes in a ledger, internal.ledger.Layout, MAX_SIZE",
        "Senders, internal.channel.ChannelFile, MAX_LANES",
        "Capacity, internal.channel.ChannelFile, MAX_CAPACITY",
        "Bytes in a handle, internal.handle.HandleBytes, MAX_LENGTH",
        "Characters in a handle, internal.handle.HandleText, MAX_LENGTH",
        "Segment names, internal.exports.Exports, MOST_NAMES_TRIED",
        "Bytes in a vendor, internal.ledger.SlabInfo, MAX_RAW_BYTES",
        "Bytes in a provider, internal.handle.HandleData, MAX_TOKEN_BYTES",
        "Characters in a provider, internal.ledger.SlabInfo, MAX_PROVIDER_BYTES",
        "Regions named, internal.region.OpenRegions, MOST_REPORTED"
    })
    void aStatedLimitIsTheCodes(String what, String type, String constant) throws Exception {
        Field limit = Class.forName("dev.memport." + type).getDeclaredField(constant);
        limit.setAccessible(true);

        assertThat(rows("limits.md")
                        .filter(row -> row.get(0).startsWith(what))
                        .map(row -> row.get(1).replaceAll(",| .*", "")))
                .containsExactly(limit.get(null).toString());
    }

    private static Stream<List<String>> rows(String page) throws IOException {
        return Files.readAllLines(Needs.checkout().resolve("docs/" + page)).stream()
                .filter(line -> line.startsWith("| "))
                .map(line -> List.of(line.substring(2).split(" \\| ")));
    }
}
