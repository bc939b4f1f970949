package dev.memport.tck;

import dev.memport.tck.rig.Rig;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

/** Runs one claim of a named subclass of the kit, as a build tool would. */
final class OneInheritedClaim {
    private OneInheritedClaim() {}

    public static void main(String[] arguments) {
        SummaryGeneratingListener listener = new SummaryGeneratingListener();
        LauncherFactory.create()
                .execute(
                        LauncherDiscoveryRequestBuilder.request()
                                .selectors(DiscoverySelectors.selectMethod(
                                        arguments[0], arguments[1], Rig.class.getName()))
                                .build(),
                        listener);
        System.out.println(listener.getSummary().getTestsSucceededCount() + " passed");
    }
}
