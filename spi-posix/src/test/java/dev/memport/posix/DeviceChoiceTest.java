package dev.memport.posix;

import static dev.memport.tck.rig.Origin.PLAIN;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.memport.Device;
import dev.memport.Handle;
import dev.memport.Memport;
import dev.memport.UnavailableException;
import dev.memport.spi.Driver;
import dev.memport.spi.Provider;
import dev.memport.tck.rig.Peer;
import dev.memport.tck.rig.Rig;
import dev.memport.tck.rig.Rigs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.ServiceLoader;
import java.util.UUID;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class DeviceChoiceTest {
    @RegisterExtension
    static final Rigs RIGS = new Rigs("host");

    /** The host's memory under another name and rank. */
    private record Named(String name, int priority, Supplier<List<? extends Driver>> drivers) implements Provider {
        Named(String name, int priority) {
            this(
                    name,
                    priority,
                    () -> ServiceLoader.load(Provider.class)
                            .findFirst()
                            .orElseThrow()
                            .probe());
        }

        @Override
        public List<? extends Driver> probe() {
            return drivers.get();
        }
    }

    @Test
    void aDeviceIsChosenByNameOrByRank(Rig rig) {
        rig.settings().provider(new Named("best", 50)).provider(new Named("worst", -50));
        Memport memport = rig.memport();
        assertThat(memport.device("host").name()).isEqualTo("host");
        assertThat(memport.device("worst").provider()).isEqualTo("worst");
        assertThat(memport.device("worst:0").provider()).isEqualTo("worst");
        assertThat(memport.device("auto").provider()).isEqualTo("best");
        assertThat(memport.devices()).extracting(Device::provider).containsExactly("best", "host", "worst");
        assertThat(memport.unavailableProviders()).isEmpty();
    }

    @Test
    void aMissingDeviceIsNamed(Rig rig) {
        for (String name : List.of("cuda:0", "host:1", "hots")) {
            assertThatThrownBy(() -> rig.memport().device(name))
                    .isInstanceOf(UnavailableException.class)
                    .hasMessageContainingAll(name, "host");
        }
    }

    @Test
    void theBuilderBeatsThePropertyWhichBeatsTheEnvironmentWhichBeatsAuto(Rig rig) {
        Peer unset = rig.peer(java -> java.environment().remove("MEMPORT_DEVICE"));
        assertThat(unset.<String>get(_ -> defaultProvider(Memport.builder()))).isEqualTo("best");

        Peer peer = rig.peer(java -> java.environment().put("MEMPORT_DEVICE", "worst"));
        assertThat(peer.<String>get(_ -> defaultProvider(Memport.builder()))).isEqualTo("worst");
        peer.run(_ -> System.setProperty("memport.device", "host"));
        assertThat(peer.<String>get(_ -> defaultProvider(Memport.builder()))).isEqualTo("host");
        assertThat(peer.<String>get(_ -> defaultProvider(Memport.builder().device("auto"))))
                .isEqualTo("best");
    }

    @Test
    void aBrokenProviderSaysWhyAndAffectsNoOther(Rig rig) {
        rig.settings()
                .provider(new Named("absent", 100, () -> {
                    throw new UnavailableException("no driver is installed");
                }))
                .provider(new Named("unlinked", 100, () -> {
                    throw new UnsatisfiedLinkError("libvendor.so is missing");
                }))
                .provider(new Named("empty", 100, List::of));
        Memport memport = rig.memport();
        assertThat(memport.device("auto").name()).isEqualTo("host");
        assertThat(memport.unavailableProviders()).containsOnlyKeys("absent", "unlinked", "empty");
        assertThat(memport.unavailableProviders().get("absent")).contains("no driver is installed");
        assertThatThrownBy(() -> memport.device("unlinked:0"))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContaining("libvendor.so is missing");
        assertThat(rig.peer().readStamp(rig.giveAway(PLAIN, 1))).isEqualTo(1);
    }

    @Test
    void aProviderThatCannotEvenLoadAffectsNoOther(Rig rig, @TempDir Path jar) throws IOException {
        Path services = Files.createDirectories(jar.resolve("META-INF/services"));
        Files.writeString(services.resolve(Provider.class.getName()), "com.example.MissingProvider\n");
        Peer peer = rig.peer(java -> Launch.changeClassPath(java, path -> jar + File.pathSeparator + path));
        assertThat(peer.readStamp(rig.giveAway(PLAIN, 1))).isEqualTo(1);
        assertThat(peer.<String>get(
                        site -> site.memport().unavailableProviders().toString()))
                .contains("com.example.MissingProvider");
    }

    @Test
    void aHandleWhoseProviderIsMissingIsRefusedAndKeepsItsTransfer(Rig rig) {
        rig.settings().provider(new Named("rare", 50)).device("rare");
        Handle transfer = rig.giveAway(PLAIN, 1);
        assertThatThrownBy(() -> rig.peer().importRegion(transfer))
                .isInstanceOf(UnavailableException.class)
                .hasMessageContaining("rare");
        assertThat(rig.readStamp(transfer)).isEqualTo(1);
    }

    private static String defaultProvider(Memport.Builder builder) {
        try (Memport memport = builder.namespace("choice-" + UUID.randomUUID())
                .provider(new Named("best", 50))
                .provider(new Named("worst", -50))
                .open()) {
            return memport.device().provider();
        }
    }
}
