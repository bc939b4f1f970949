package dev.memport.ascend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.UnavailableException;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Assumptions;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a new process finds, on each kind of machine. */
class ProbeTest {
    @ParameterizedTest
    @ValueSource(strings = {"Ascend910B4", "Ascend310P3"})
    void aDeviceKeepsItsIdWhateverItsNumber(String product) {
        List<String> both = probe(Map.of("ASCEND_STAND_IN_PRODUCT", product));
        assertThat(both).hasSize(2).doesNotHaveDuplicates().allMatch(line -> line.endsWith(product + " (stand-in)"));
        assertThat(probe(Map.of("ASCEND_STAND_IN_PRODUCT", product, "ASCEND_RT_VISIBLE_DEVICES", "1")))
                .containsExactly(both.get(1));
    }

    @ParameterizedTest
    @CsvSource({"8.1, ACL 1.13", "8.2, ACL 1.14"})
    void anOldReleaseIsUnavailable(String release, String api) {
        assertUnavailable(
                Map.of("LD_LIBRARY_PATH", AscendStandIn.libraryFolder(release).toString()), api, "CANN 8.3 or newer");
    }

    @Test
    void aProductWithNoIpcIsUnavailable() {
        assertUnavailable(Map.of("ASCEND_STAND_IN_PRODUCT", "Ascend310B4"), "Ascend310B4", "Atlas 200I/500 A2");
    }

    @Test
    void aProcessThatSeesNoDeviceIsToldWhereToLook() {
        assertUnavailable(
                Map.of("ASCEND_RT_VISIBLE_DEVICES", "1,0"),
                "aclrtGetDeviceCount",
                "ACL_ERROR_RT_NO_DEVICE (207004)",
                "ASCEND_RT_VISIBLE_DEVICES ascends");
    }

    @Test
    void aLibraryThatDoesNotLoadIsNamed(@TempDir Path folder) throws IOException {
        Path broken = Files.createFile(folder.resolve("libacl_rt.so"));
        assertUnavailable(Map.of("LD_LIBRARY_PATH", folder.toString()), "Cannot load " + broken, "set_env.sh");
    }

    @Test
    void aMachineWithoutCannNeverLoadsJna() {
        ProcessBuilder java = Child.java(Prober.class);
        java.environment().keySet().removeIf(name -> name.matches("LD_LIBRARY_PATH|ASCEND_.*"));
        java.command().add(1, "-Xlog:class+load");
        String output = Child.run(java);
        Assumptions.assumeFalse(Files.exists(Path.of("/usr/local/Ascend")), "this machine has CANN");
        assertThat(output).contains("CANN is not installed", "ascend.Installation source");
        assertThat(output.lines().filter(line -> line.contains("com.sun.jna"))).isEmpty();
    }

    @Test
    void aFailureAtEachCallInTurnIsNamedAndLeavesTheNextProbeWorking() {
        List<String> lines = probe(Map.of(), "fail");
        assertThat(lines.subList(0, lines.size() - 2))
                .extracting(line -> line.replaceFirst("^unavailable: .*?(acl\\w+).*", "$1"))
                .containsExactly(
                        "aclrtGetVersion",
                        "aclInit",
                        "aclrtGetDeviceCount",
                        "aclrtGetSocName",
                        "aclrtDeviceGetUuid",
                        "aclrtDeviceGetUuid");
        assertThat(lines.getLast()).endsWith("(stand-in)");
    }

    private static void assertUnavailable(Map<String, String> environment, String... reason) {
        assertThat(String.join("\n", probe(environment)))
                .startsWith("unavailable: ")
                .contains(reason);
    }

    private static List<String> probe(Map<String, String> environment, String... arguments) {
        ProcessBuilder java = Child.java(Prober.class, arguments);
        java.environment().putAll(AscendStandIn.environment());
        java.environment().putAll(environment);
        return Child.run(java).lines().toList();
    }

    static final class Prober {
        private Prober() {}

        public static void main(String[] arguments) {
            Provider ascend = ServiceLoader.load(Provider.class).stream()
                    .map(ServiceLoader.Provider::get)
                    .filter(provider -> provider.name().equals("ascend"))
                    .findFirst()
                    .orElseThrow();
            int skip = 0;
            do {
                if (arguments.length > 0) {
                    AscendStandIn.fail("acl", skip++, 1, AclError.ACL_ERROR_RT_INTERNAL_ERROR.code);
                }
            } while (!report(ascend) && arguments.length > 0 && skip < 100);
        }

        private static boolean report(Provider provider) {
            try {
                for (Driver driver : provider.probe()) {
                    System.out.println(driver.id() + " " + driver.description());
                }
                return true;
            } catch (UnavailableException e) {
                System.out.println("unavailable: " + e.getMessage());
                return false;
            }
        }
    }
}
