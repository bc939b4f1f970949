package dev.memport.hostile;

import static dev.memport.tck.rig.Origin.PLAIN;
import static dev.memport.tck.rig.Origin.POOLED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.Receiver;
import dev.memport.Region;
import dev.memport.Sender;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import dev.memport.tck.rig.Site;
import dev.memport.tck.rig.Stamp;
import dev.memport.tck.rig.Task;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Two copies of memport in one JVM, as in an application server. They share a process id and nothing else. */
class ClassLoaderIT {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    @ParameterizedTest
    @ValueSource(strings = {"its own", "the other copy's", "one without memport", "none"})
    void twoCopiesExchangeRegionsWhateverTheContextLoaderAndCloseApart(String context, Rig rig) throws Exception {
        Peer observer = rig.peer();
        Receiver receiver = rig.receiver();
        Handle ours = rig.giveAway(POOLED, 1);
        rig.publish("ours", PLAIN, 2);
        String namespace = rig.memport().namespace();

        try (URLClassLoader copy = copyOfTheClassPath()) {
            assertThat(copy.loadClass(Memport.class.getName())).isNotEqualTo(Memport.class);
            Task.start(() -> {
                        Thread.currentThread()
                                .setContextClassLoader(
                                        switch (context) {
                                            case "its own" -> copy;
                                            case "the other copy's" -> Memport.class.getClassLoader();
                                            case "one without memport" -> ClassLoader.getPlatformClassLoader();
                                            default -> null;
                                        });
                        copy.loadClass(Guest.class.getName())
                                .getMethod("visit", String.class, String.class)
                                .invoke(null, namespace, ours.toString());
                    })
                    .join();
        }

        // Classic file locks would all have gone with the guest's descriptors.
        assertThat(observer.<Boolean>get(site -> site.sender().hasReceiver())).isTrue();
        observer.run(Site::overwriteFreeMemory);
        rig.overwriteFreeMemory();
        assertThat(Stamp.read(rig.own(receiver.receive()))).isEqualTo(1);
        assertThat(observer.<Long>get(site -> site.readEntry("theirs"))).isEqualTo(2);
    }

    public static final class Guest {
        private Guest() {}

        public static void visit(String namespace, String transfer) throws InterruptedException {
            try (Memport memport = Memport.builder().namespace(namespace).open();
                    Region imported = memport.importRegion(Handle.parse(transfer));
                    Region entry = memport.catalog().get("ours");
                    Region copy = memport.device("host").copyOf(entry);
                    Sender sender = memport.sender("frames")) {
                sender.send(imported);
                memport.catalog().publish("theirs", copy);
            }
        }
    }

    private static URLClassLoader copyOfTheClassPath() throws IOException {
        List<URL> entries = new ArrayList<>();
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            entries.add(Path.of(entry).toUri().toURL());
        }
        return new URLClassLoader(entries.toArray(URL[]::new), ClassLoader.getPlatformClassLoader());
    }
}
