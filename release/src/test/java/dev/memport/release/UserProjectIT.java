package dev.memport.release;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.tck.ascend.AscendStandIn;
import dev.memport.tck.cuda.CudaStandIn;
import dev.memport.tck.support.Child;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Uses the published jars as a user does. The program is compiled once, with the host's provider alone. */
class UserProjectIT {
    private static final String JAVA =
            Path.of(System.getProperty("java.home"), "bin", "java").toString();
    private static final String NAMESPACE = "user-project-" + UUID.randomUUID();

    private static UserProject project;

    enum Launch {
        CLASS_PATH,
        MODULE_PATH
    }

    @BeforeAll
    static void build(@TempDir Path folder) throws IOException {
        project = new UserProject(folder);
        project.build();
    }

    @AfterAll
    static void unlink() throws IOException {
        project.close();
    }

    @ParameterizedTest
    @EnumSource
    void onlyTheHostAppearsWithoutAnotherProvidersJar(Launch launch) throws IOException {
        assertThat(Child.run(program(launch, "app", "dev.memport", "devices"))).isEqualTo("host");
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            CLASS_PATH,  app,                host,     ALL-UNNAMED
            CLASS_PATH,  memport-spi-cuda,   cuda:0,   ALL-UNNAMED
            CLASS_PATH,  memport-spi-ascend, ascend:0, ALL-UNNAMED
            MODULE_PATH, app,                host,     dev.memport
            MODULE_PATH, memport-spi-cuda,   cuda:0,   'dev.memport,dev.memport.cuda'
            MODULE_PATH, memport-spi-ascend, ascend:0, 'dev.memport,com.sun.jna'
            """)
    void aTensorCrossesProcessesOnTheDeviceWhoseJarWasAdded(
            Launch launch, String added, String device, String nativeModules) throws IOException {
        try (Child sender = Child.start(program(launch, added, nativeModules, "send"));
                Child receiver = Child.start(program(launch, added, nativeModules, "receive", sender.readLine()))) {
            assertThat(receiver.readLine()).isEqualTo(device + " float32[2, 2] [1.0, 2.0, 3.0, 4.0]");
            for (Child child : List.of(receiver, sender)) {
                child.closeInput();
                assertThat(child.awaitExit()).as(child::errors).isZero();
                assertThat(child.errors()).isEmpty();
            }
        }
    }

    @ParameterizedTest
    @MethodSource("dev.memport.release.Published#all")
    void aModuleResolvesWithWhatItsPomBrings(Published module) throws IOException {
        String name = module.descriptor().name();
        String path = String.join(":", project.jarsOf(module.artifact()));

        assertThat(Child.run(new ProcessBuilder(
                        JAVA, "-p", path, "--add-modules", name, "--show-module-resolution", "--version")))
                .contains("root " + name + " ");
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            app,                   jspecify memport-api memport-spi-posix
            memport-spi-cuda,      jspecify memport-api memport-spi-cuda
            memport-spi-ascend,    jna-jpms jspecify memport-api memport-spi-ascend
            memport-spi-numba-compat, jspecify memport-api memport-spi-cuda memport-spi-numba-compat
            memport-triton-client, httpcore5 jackson-core jspecify memport-api memport-triton-client memport-triton-protocol
            """)
    void anArtifactBringsOnlyWhatItNeeds(String module, String artifacts) throws IOException {
        assertThat(project.jarsOf(module))
                .map(jar -> Path.of(jar).getParent().getParent().getFileName().toString())
                .containsExactlyInAnyOrder(artifacts.split(" ", -1));
    }

    @Test
    void nothingButTheKitBringsATestLibrary() throws IOException {
        for (Published module : Published.all()) {
            if (!module.artifact().startsWith("memport-tck")) {
                assertThat(project.jarsOf(module.artifact()))
                        .map(jar -> Path.of(jar).getFileName().toString())
                        .noneMatch(jar -> jar.matches("(junit|assertj|jqwik|jazzer|jcuda|memport-tck).*"));
            }
        }
    }

    @Test
    void theLeakReportIsBoundedAndSaysHowToTrace() throws IOException {
        String report = errorsOf(program(Launch.MODULE_PATH, "app", "dev.memport", "forget", "25"));

        assertThat(report).contains("25 region(s)", "-Dmemport.traceLeaks=true").doesNotContain("Main.forget");
        assertThat(report.lines())
                .filteredOn(line -> line.contains("region uint8[100] on host"))
                .hasSize(20);
    }

    @Test
    void aModularProgramCanTraceLeaksAndRecordEvents(@TempDir Path folder) throws IOException {
        Path recording = folder.resolve("memport.jfr");
        ProcessBuilder program = program(Launch.MODULE_PATH, "app", "dev.memport", "forget", "1");
        program.command()
                .addAll(1, List.of("-Dmemport.traceLeaks=true", "-XX:StartFlightRecording:filename=" + recording));

        assertThat(errorsOf(program)).contains("handoff.Main.forget(Main.java:");
        assertThat(RecordingFile.readAllEvents(recording))
                .map(event -> event.getEventType().getName())
                .containsOnlyOnce("dev.memport.SlabAllocated", "dev.memport.SlabFreed");
    }

    private static String errorsOf(ProcessBuilder program) {
        try (Child child = Child.start(program)) {
            assertThat(child.awaitExit()).as(child::errors).isZero();
            return child.errors();
        }
    }

    /** Both stand-ins are always within reach, so that only the jars decide which devices there are. */
    private static ProcessBuilder program(Launch launch, String added, String nativeModules, String... arguments)
            throws IOException {
        Set<String> jars = new LinkedHashSet<>(project.jarsOf("app"));
        jars.addAll(project.jarsOf(added));
        String path = project.programClasses() + ":" + String.join(":", jars);
        List<String> command = new ArrayList<>(List.of(JAVA));
        command.addAll(
                switch (launch) {
                    case CLASS_PATH -> List.of("--enable-native-access=ALL-UNNAMED", "-cp", path, "handoff.Main");
                    case MODULE_PATH ->
                        List.of("--enable-native-access=" + nativeModules, "-p", path, "-m", "handoff/handoff.Main");
                });
        command.addAll(List.of(arguments));
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment().remove("MEMPORT_DEVICE");
        builder.environment().put("MEMPORT_NAMESPACE", NAMESPACE);
        builder.environment().put("LD_LIBRARY_PATH", CudaStandIn.folder() + ":" + AscendStandIn.libraryFolder());
        return builder;
    }
}
