package dev.memport.tck;

import dev.memport.Memport;
import dev.memport.UnavailableException;
import dev.memport.tck.rig.ClaimNames;
import java.lang.reflect.Method;
import java.util.Locale;
import java.util.Objects;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Runs the kit on one device and prints a report. The exit status is 0 if it conforms, 1 if not, and 2 if none ran. */
final class Main {
    private static final String DEVICE = "memport.tck.device";
    private static final String USAGE = """
            Usage: tck/kit/run DEVICE [WORDS]
            Checks a device, such as host, cuda:0 or ascend:0, against memport's contract.
            With WORDS, it checks only the claims or topics that contain them.""";

    private Main() {}

    public static void main(String[] arguments) {
        System.exit(run(arguments));
    }

    private static int run(String[] arguments) {
        if (arguments.length == 1 && arguments[0].equals("--help")) {
            System.out.println(USAGE);
            return 0;
        }
        if (arguments.length < 1 || arguments.length > 2) {
            System.err.println(USAGE);
            return 2;
        }
        String words = arguments.length == 2 ? arguments[1] : "";
        Report report = new Report(System.out);
        try (Memport memport = Memport.open()) {
            report.describe(memport.device(arguments[0]), words);
        } catch (UnavailableException | IllegalArgumentException e) {
            System.err.println(e.getMessage());
            return 2;
        }
        System.setProperty(DEVICE, arguments[0]);
        PostDiscoveryFilter filter = test -> FilterResult.includedIf(matches(test, words));
        LauncherFactory.create()
                .execute(
                        LauncherDiscoveryRequestBuilder.request()
                                .selectors(DiscoverySelectors.selectClass(NamedDevice.class))
                                .filters(filter)
                                .configurationParameter("junit.jupiter.execution.timeout.default", "5m")
                                .build(),
                        report);
        return report.conclude();
    }

    private static boolean matches(TestDescriptor test, String words) {
        if (!(test.getSource().orElse(null) instanceof MethodSource source)) {
            return true;
        }
        Method claim = source.getJavaMethod();
        return (Report.topic(claim) + ": " + ClaimNames.words(claim.getName()))
                .contains(words.toLowerCase(Locale.ROOT));
    }

    static final class NamedDevice extends ProviderKit {
        @Override
        protected String device() {
            return Objects.requireNonNull(System.getProperty(DEVICE));
        }
    }
}
