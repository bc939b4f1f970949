package dev.memport.release;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.ArchConfiguration;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import dev.memport.tck.support.Needs;
import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Holds the code to the directions that docs/architecture.md gives. */
class ArchitectureIT {
    private static final String[] API = {"dev.memport", "dev.memport.spi", "dev.memport.internal.."};

    private static JavaClasses product;

    @BeforeAll
    static void importClasses() {
        ArchConfiguration.get().setResolveMissingDependenciesFromClassPath(false);
        product = new ClassFileImporter()
                .withImportOption(location -> !location.contains("/grpc/internal/proto/"))
                .importPaths(Published.all().stream().map(Published::classes).toList());
    }

    @Test
    void theApiUsesOnlyTheJdkAndAnnotations() {
        classes()
                .that(resideInAnyPackage(API))
                .should()
                .onlyDependOnClassesThat(
                        resideInAnyPackage(API).or(resideInAnyPackage("java..", "jdk.jfr..", "org.jspecify..")))
                .check(product);
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            dev.memport.posix..,           dev.memport.internal.os
            dev.memport.cuda..,            ''
            dev.memport.ascend..,          ''
            dev.memport.numba..,           dev.memport.cuda.internal.binding
            dev.memport.tck..,             ''
            dev.memport.triton..,          ''
            """)
    void aModuleUsesOnlyThePublicApiAndWhatIsListed(String module, String listed) {
        noClasses()
                .that(resideInAPackage(module))
                .should()
                .dependOnClassesThat(resideInAPackage("dev.memport..")
                        .and(not(resideInAnyPackage(module, "dev.memport", "dev.memport.spi")))
                        .and(not(resideInAnyPackage(words(listed)))))
                .check(product);
    }

    @ParameterizedTest
    @CsvSource(textBlock = """
            dev.memport.triton dev.memport.triton.internal.., client grpc registry server
            dev.memport.triton.client..,                      grpc registry server
            dev.memport.triton.grpc..,                        client registry server
            dev.memport.triton.registry..,                    client grpc server
            dev.memport.triton.server..,                      client
            """)
    void tritonsArtifactsStayApart(String artifact, String others) {
        noClasses()
                .that(resideInAnyPackage(words(artifact)))
                .should()
                .dependOnClassesThat(resideInAnyPackage(Stream.of(words(others))
                        .map(other -> "dev.memport.triton." + other + "..")
                        .toArray(String[]::new)))
                .check(product);
    }

    @Test
    void eachInternalPackageUsesOnlyThoseThatTheManualListsBeforeIt() throws IOException {
        List<String> order = internalPackagesInTheManual();
        assertThat(product.getPackage("dev.memport.internal").getSubpackages())
                .extracting(internal -> internal.getName())
                .containsExactlyInAnyOrderElementsOf(order);

        for (int i = 0; i < order.size() - 1; i++) {
            noClasses()
                    .that(resideInAPackage(order.get(i)))
                    .should()
                    .dependOnClassesThat(resideInAnyPackage(
                            order.subList(i + 1, order.size()).toArray(String[]::new)))
                    .check(product);
        }
    }

    private static List<String> internalPackagesInTheManual() throws IOException {
        String firstColumn = String.join(
                " ",
                Files.readAllLines(Needs.checkout().resolve("docs/architecture.md")).stream()
                        .dropWhile(line -> !line.equals("| Package | Job |"))
                        .takeWhile(line -> line.startsWith("|"))
                        .map(line -> line.substring(1, line.indexOf('|', 1)))
                        .toList());
        return Pattern.compile("`(\\w+)`")
                .matcher(firstColumn)
                .results()
                .map(name -> "dev.memport.internal." + name.group(1))
                .toList();
    }

    private static String[] words(String text) {
        return text.isEmpty() ? new String[0] : text.split(" ", -1);
    }
}
